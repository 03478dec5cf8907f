export default Object.freeze({
  write(text) {
    return native("xs_console_write").call(this, text);
  },
  wasKeyPressed() {
    return native("xs_console_wasKeyPressed").call(this);
  },
});
