// The source of the dumps beside it, which Icarus Verilog 11 wrote:
//   iverilog counter.v && vvp a.out && mv dump counter.vcd
//   vvp a.out -fst && mv dump counter.fst
//   vvp a.out -fst-space && mv dump counter-packed.fst
`timescale 1ns / 100ps

module stage(input clk, input [0:3] reversed, output tri line);
  assign line = reversed[0] ? clk : 1'bz;
endmodule

module tb;
  reg clk = 0;
  reg [5:2] count;
  real volts = 0.0;
  event wrapped;
  stage stage(.clk(clk), .reversed(count), .line());

  always #12.5 clk = ~clk;
  always @(posedge clk) begin
    count <= count + 1;
    volts <= count / 3.0;
    if (&count) -> wrapped;
  end

  initial begin
    $dumpfile("./dump");
    $dumpvars(0, tb);
    #30 count = 0;
    #1000 $dumpoff;
    #100 $dumpon;
    #900 $finish;
  end
endmodule
