/** Puts a site's IP-852 router, if it has one, on the board's network. Other datagrams go to `others`. */
export async function withRouter(router, others) {
  if (!router) return others;
  const { host, port } = router.endpoint;
  let toRouter = null;
  let boardSocket = null;
  await router.serve(async (_endpoint, onDatagram) => {
    toRouter = onDatagram;
    return { send: (bytes) => boardSocket?.deliver(Buffer.from(bytes), host, port) };
  });
  return (bytes, address, toPort, socket) => {
    if (address !== host) return others(bytes, address, toPort, socket);
    boardSocket = socket;
    return toRouter(new Uint8Array(bytes));
  };
}
