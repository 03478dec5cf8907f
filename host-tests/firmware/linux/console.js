export default Object.freeze({ write() {}, wasKeyPressed: () => false });
