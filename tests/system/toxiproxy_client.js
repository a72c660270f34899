// Goes through every call and toxic of Toxiproxy's Node client. The arguments are the API and an echo service.
const assert = require("node:assert");
const net = require("node:net");
const { Toxiproxy } = require("toxiproxy-node-client");

const [api, upstream] = process.argv.slice(2);

/** What comes back from sending "hello" and then the end, or the error's code. */
function hello(proxy) {
  return new Promise((resolve) => {
    const [host, port] = proxy.listen.split(":");
    const socket = net.connect({ host, port, allowHalfOpen: true }, () => socket.end("hello"));
    let heard = "";
    socket.on("data", (data) => (heard += data));
    socket.on("end", () => resolve(heard));
    socket.on("error", (error) => resolve(error.code));
  });
}

const TOXICS = [
  ["latency", { latency: 20, jitter: 5 }, "hello"],
  ["bandwidth", { rate: 1 }, "hello"],
  ["slow_close", { delay: 20 }, "hello"],
  ["slicer", { average_size: 2, size_variation: 1, delay: 100 }, "hello"],
  ["limit_data", { bytes: 3 }, "hel"],
  ["timeout", { timeout: 20 }, ""],
  ["reset_peer", { timeout: 0 }, "ECONNRESET"],
];

async function main() {
  const toxiproxy = new Toxiproxy(`http://${api}`);
  assert.match(JSON.stringify(await toxiproxy.getVersion()), /2\.12/);

  const proxy = await toxiproxy.createProxy({ name: "one", listen: "127.0.0.1:0", upstream });
  await toxiproxy.populate([{ name: "two", listen: "127.0.0.1:0", upstream }]);
  assert.deepEqual(Object.keys(await toxiproxy.getAll()), ["one", "two"]);
  await assert.rejects(toxiproxy.get("three"));

  for (const [type, attributes, expected] of TOXICS) {
    const toxic = await proxy.addToxic({ name: type, type, stream: "downstream", toxicity: 1, attributes });
    assert.deepEqual((await proxy.getToxic(type)).attributes, attributes);
    assert.equal(await hello(proxy), expected, type);
    assert.equal((await toxic.update({ ...toxic.toJson(), toxicity: 0 })).toxicity, 0);
    assert.equal(await hello(proxy), "hello", type);
    await toxic.remove();
  }

  await proxy.update({ enabled: false, listen: proxy.listen, upstream });
  assert.equal(await hello(proxy), "ECONNREFUSED");
  await toxiproxy.reset();
  assert.equal(await hello(await toxiproxy.get("one")), "hello");
  await proxy.remove();
  console.log(Object.keys(await toxiproxy.getAll()).join());
}

main();
