"""A Verilog bench that checks every module against the vectors."""

import os
import re

from fecd.hardware.design import Design
from fecd.hardware.serial import FORWARDS

_SERIAL_WORDS = 8

_DECODER = """\
  wire [K-1:0] decoded;
  wire [N-K-1:0] decoder_syndrome;
  wire corrected, uncorrectable;
  {name}_decoder decoder (.received(received), .message(decoded), .syndrome(decoder_syndrome),
      .corrected(corrected), .uncorrectable(uncorrectable));
"""

_SERIAL = """\
  reg clock = 0, clear, enable, message_bit;
  wire codeword_bit;
  reg [N-1:0] shifted;
  integer step;
  {module} serial (.clock(clock), .clear(clear), .enable(enable),
      .message_bit(message_bit), .codeword_bit(codeword_bit));

  task check_serial;
    begin
      for (step = -1; step < N; step = step + 1) begin
        clear = step < 0;
        enable = step >= 0 && step < K;
        message_bit = enable ? message[{k}] : 1'b1;
        #1 if (!clear) shifted[{n}] = codeword_bit;
        clock = 1;
        #1 clock = 0;
      end
      expect_word(CODEWORD, shifted);
    end
  endtask
"""

_BENCH = """\
{heading}// It prints PASS or FAIL. Give +vectors=FILE if the vectors are elsewhere.
module {name}_testbench;
  localparam N = {design.n}, K = {design.k}, VECTORS = {count};
  localparam MESSAGE = 0, CODEWORD = 1, RECEIVED = 2, DECODED = 3, SYNDROME = 4, FLAGS = 5, FIELDS = 6;
  reg [N-1:0] words[0:VECTORS*FIELDS-1];
  reg [8*1024-1:0] path;
  reg [K-1:0] message;
  reg [N-1:0] received;
  wire [N-1:0] codeword;
  wire [N-K-1:0] syndrome;
  integer number, failures = 0;
  {name}_encoder encoder (.message(message), .codeword(codeword));
  {name}_syndrome checks (.received(received), .syndrome(syndrome));
{parts}
  task expect_word(input integer field, input [N-1:0] got);
    // A vector that was not read is all x, and must not pass for an output that is too.
    if (got !== words[FIELDS*number+field] || ^got === 1'bx) begin
      failures = failures + 1;
      if (failures <= 10)
        $display("vector %0d, field %0d: got %h, wanted %h", number, field, got, words[FIELDS*number+field]);
    end
  endtask

  initial begin
    if (!$value$plusargs("vectors=%s", path)) path = "{path}";
    $readmemh(path, words);
    for (number = 0; number < VECTORS; number = number + 1) begin
      message = words[FIELDS*number+MESSAGE];
      received = words[FIELDS*number+RECEIVED];
      #1;
      {checks}
    end
    if (failures == 0) begin
      $display("PASS: %0d vectors", VECTORS);
      $finish;
    end else begin
      $display("FAIL: %0d wrong words", failures);
`ifdef __ICARUS__
      $fatal(1);
`else
      $stop;
`endif
    end
  end
endmodule
"""


def write_testbench(
    design: Design, count: int, name: str, heading: list[str], path: str, lsb: bool
) -> str:
    """A Verilog testbench that checks the circuits against the `count` vectors in the file at `path`."""
    parts = ""
    expected = ["CODEWORD, codeword", "SYNDROME, syndrome"]
    if design.has_decoder:
        parts += _DECODER.format(name=name)
        expected += [
            "DECODED, decoded",
            "SYNDROME, decoder_syndrome",
            "FLAGS, {uncorrectable, corrected}",
        ]
    checks = [f"expect_word({arguments});" for arguments in expected]
    if design.serial:
        at = "{} - 1 - step" if (design.serial.role == FORWARDS) != lsb else "step"
        parts += _SERIAL.format(
            module=f"{name}_{design.serial.role}", k=at.format("K"), n=at.format("N")
        )
        checks += [f"if (number < {_SERIAL_WORDS}) check_serial;"]
    return _BENCH.format(
        heading="".join(f"// {line}\n" for line in heading),
        name=name,
        design=design,
        count=count,
        path=re.sub(rb"[^\w./ -]", lambda byte: b"\\%03o" % byte[0][0], os.fsencode(path)).decode(),
        parts=parts,
        checks="\n      ".join(checks),
    )
