import re
import subprocess

from fecd.hardware import export_code


def write_all(folder, code, **options):
    for form, file in [
        ("verilog", "dut.v"),
        ("vectors", "dut_vectors.hex"),
        ("testbench", "bench.v"),
    ]:
        (folder / file).write_text(export_code(code, form, name="dut", **options).text)


def run(folder, *command):
    return subprocess.run(
        command, cwd=folder, text=True, stdout=subprocess.PIPE, stderr=subprocess.STDOUT
    )


def simulate(folder):
    built = run(folder, "iverilog", "-g2005", "-Wall", "-o", "bench", "bench.v", "dut.v")
    assert (built.returncode, built.stdout) == (0, "")
    return run(folder, "vvp", "-n", "bench")


def evaluate(verilog, module, **inputs):
    """Reads back the Verilog that fecd writes, for machines with no simulator.

    Values are numbers.
    """
    body = verilog.partition(f"module {module} (")[2].partition("endmodule")[0]
    values = {port: [value >> bit & 1 for bit in range(64)] for port, value in inputs.items()}
    outputs = dict.fromkeys(re.findall(r"output wire (?:\S+ )?(\w+)", body), 0)
    for kind, name, bit, formula in re.findall(
        r"  (wire|assign) (?!unused)(\w+)(?:\[(\d+)\])? = (.*);", body
    ):
        value = eval(formula.replace("1'b", ""), {}, values) & 1
        if kind == "wire":
            values[name] = value
        else:
            outputs[name] |= value << int(bit or 0)
    return outputs
