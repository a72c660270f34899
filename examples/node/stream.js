// Streams frames through encode, one flipped bit each, and decode, with nothing but the proto.
// npm install && node stream.js 127.0.0.1:50051
const assert = require("node:assert");
const path = require("node:path");
const grpc = require("@grpc/grpc-js");
const loader = require("@grpc/proto-loader");

const definition = loader.loadSync("fecd/v1/service.proto", {
  includeDirs: [path.join(__dirname, "../../proto")],
  defaults: true,
  enums: String,
  longs: Number,
});
const { FecService } = grpc.loadPackageDefinition(definition).fecd.v1;

async function main(address) {
  const client = new FecService(address, grpc.credentials.createInsecure(), {
    "grpc.max_receive_message_length": 17 << 20,
  });
  const metadata = new grpc.Metadata();
  if (process.env.FECD_TOKEN) metadata.set("authorization", `Bearer ${process.env.FECD_TOKEN}`);
  const code = "golay-24-12";
  const payloads = Array.from({ length: 1000 }, (_, i) => Buffer.from(`reading ${i}`));

  const encoder = client.encodeStream(metadata);
  const decoder = client.decodeStream(metadata);
  // Most of the cost is per message, so each carries many frames.
  for (let firstId = 0; firstId < payloads.length; firstId += 100) {
    encoder.write({ code, firstId, payloads: payloads.slice(firstId, firstId + 100) });
  }
  encoder.end();

  async function damage() {
    for await (const { firstId, results } of encoder) {
      const frames = results.map(({ frame }) => frame);
      for (const frame of frames) frame[4] ^= 0x10;
      decoder.write({ code, firstId, frames });
    }
    decoder.end();
  }

  async function check() {
    let frames = 0;
    let bits = 0;
    for await (const { firstId, results } of decoder) {
      results.forEach((result, i) => {
        assert(result.ok, `frame ${firstId + i} is ${result.outcome}`);
        assert(result.payload.equals(payloads[firstId + i]));
        frames += 1;
        bits += result.bitsCorrected;
      });
    }
    console.log(`${frames} frames intact, ${bits} bits corrected`);
  }

  await Promise.all([damage(), check()]);
  client.close();
}

main(process.argv[2] ?? "127.0.0.1:50051").catch((error) => {
  console.error(error.message);
  process.exit(1);
});
