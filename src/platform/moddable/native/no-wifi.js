// For the boards with Ethernet.
export default undefined;
