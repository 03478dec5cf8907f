/** An input on which nothing happens. */
export default Object.freeze(
  class {
    count() {
      return 0;
    }
    lapses() {
      return 0;
    }
    close() {}
  },
);
