// Calls fecd over plain HTTP with Connect's own client.
//
//   npm install
//   buf build ../../proto -o fecd.binpb
//   node connect.mjs http://127.0.0.1:8080
import { readFileSync } from "node:fs";
import { createFileRegistry, fromBinary } from "@bufbuild/protobuf";
import { FileDescriptorSetSchema } from "@bufbuild/protobuf/wkt";
import { Code, createClient } from "@connectrpc/connect";
import { createConnectTransport } from "@connectrpc/connect-web";

// A real project would generate code with protoc-gen-es. Reading the descriptors needs no such step.
const descriptors = fromBinary(FileDescriptorSetSchema, readFileSync("fecd.binpb"));
const service = createFileRegistry(descriptors).getService("fecd.v1.FecService");
const fec = createClient(service, createConnectTransport({ baseUrl: process.argv[2] }));

const code = "golay-24-12";
const { frame } = await fec.encode({ code, payload: new TextEncoder().encode("hello") });
frame[0] ^= 0b111;
const { result } = await fec.decode({ code, frame }, { headers: { "fecd-link": "example" } });
if (!result.ok) throw new Error("the frame is beyond repair");
console.log(`${new TextDecoder().decode(result.payload)}, with ${result.bitsCorrected} bits corrected`);

for await (const point of fec.simulate({ codes: [code], model: "bsc(x)", values: [0.05, 0.02] })) {
  if (point.done) console.log(`bsc(${point.value}) fails ${point.blockErrors.theory.toFixed(4)} of blocks`);
}

await fec.getCode({ code: "golay-42" }).catch((error) => {
  console.log(Code[error.code], error.metadata.get("fecd-reason"));
});
