// Lists the COUNT strongest entries of a vector, one vector a clock. A record is an index and then
// that entry's values; a spare record is -1 and zeros. Record 0 and its index are lowest in `out`.
//
// Entries are sorted by the key {energy, ~index}, so a tie goes to the lower index. An entry that
// is zero, or weaker than one within REACH places, becomes all zeros, which is a spare record.
// A tree of mergers then doubles the sorted lists, and from COUNT up keeps only the stronger half.
`timescale 1ns / 1ps
`default_nettype none

module lutsmith_detect #(
    parameter ENTRIES = 4, SNAPSHOTS = 1, PARTS = 1, BITS = 8,
    parameter COUNT = 2, OUT_BITS = BITS,
    parameter REACH = 0, CIRCULAR = 0,  // 1: the last entry and the first are neighbours
    parameter IN_LOGIC = 0, SQUARE_CYCLES = 1,  // of the multipliers
    // How many words apart in `in` successive snapshots, entries and parts lie.
    parameter SNAPSHOT_STRIDE = ENTRIES * PARTS, ENTRY_STRIDE = PARTS, PART_STRIDE = 1,
    parameter VALUES = SNAPSHOTS * PARTS
) (
    input  wire                                 clk,
    input  wire                                 enable,
    input  wire [ENTRIES*VALUES*BITS-1:0]       in,
    output wire [COUNT*(1+VALUES)*OUT_BITS-1:0] out
);
    localparam LEVELS = $clog2(ENTRIES), LONGEST = 2 ** $clog2(COUNT), INDEX_BITS = LEVELS + 1;
    localparam ENERGY_BITS = VALUES == 1 ? BITS : 2 * BITS - 1 + $clog2(VALUES);
    localparam KEY_BITS = ENERGY_BITS + INDEX_BITS, WIDTH = KEY_BITS + VALUES * BITS;
    localparam SQUARING = SQUARE_CYCLES + $clog2(VALUES);

    wire [KEY_BITS-1:0] keys [0:ENTRIES-1];
    genvar level, i, j;
    generate
        for (i = 0; i < ENTRIES; i = i + 1) begin : g_entry
            localparam INDEX = i;
            wire [VALUES*BITS-1:0]          values, late_values;
            wire [ENERGY_BITS-1:0]          energy;
            wire [(2*REACH+1)*KEY_BITS-1:0] around;
            wire                            is_peak;
            reg  [WIDTH-1:0]                record;
            for (j = 0; j < VALUES; j = j + 1) begin : g_value
                localparam AT = j / PARTS * SNAPSHOT_STRIDE + i * ENTRY_STRIDE
                              + j % PARTS * PART_STRIDE;
                assign values[j*BITS +: BITS] = in[AT*BITS +: BITS];
            end
            for (j = 0; j <= 2 * REACH; j = j + 1) begin : g_neighbour
                localparam AT = i + j - REACH, EXISTS = CIRCULAR != 0 || (AT >= 0 && AT < ENTRIES);
                assign around[j*KEY_BITS +: KEY_BITS] = EXISTS ? keys[(AT+ENTRIES)%ENTRIES] : 0;
            end
            lutsmith_energy #(
                .VALUES(VALUES), .BITS(BITS), .MAGNITUDE(VALUES == 1), .IN_LOGIC(IN_LOGIC),
                .CYCLES(SQUARE_CYCLES)
            ) u_energy (.clk(clk), .enable(enable), .values(values), .energy(energy));
            lutsmith_delay #(.WIDTH(VALUES * BITS), .CYCLES(SQUARING)) u_values (
                .clk(clk), .clear(1'b0), .enable(enable), .in(values), .out(late_values));
            lutsmith_peak #(.REACH(REACH), .WIDTH(KEY_BITS)) u_peak (
                .keys(around), .is_peak(is_peak));
            assign keys[i] = {energy, ~INDEX[INDEX_BITS-1:0]};
            always @(posedge clk)
                if (enable) record <= is_peak && energy != 0 ? {keys[i], late_values} : 0;
        end

        for (level = 0; level <= LEVELS; level = level + 1) begin : g_level
            localparam SIZE = 2 ** level < LONGEST ? 2 ** level : LONGEST;
            localparam HALF = 2 ** level / 2 < LONGEST ? 2 ** level / 2 : LONGEST;
            for (i = 0; i < 2 ** (LEVELS - level); i = i + 1) begin : g_list
                wire [SIZE*WIDTH-1:0] records;
                if (i * 2 ** level >= ENTRIES) begin : g_padding
                    wire unused = &records;
                    assign records = 0;
                end else if (level == 0) begin : g_single
                    assign records = g_entry[i].record;
                end else begin : g_merged
                    lutsmith_merge #(.SIZE(HALF), .KEPT(SIZE), .WIDTH(WIDTH), .KEY_BITS(KEY_BITS))
                        u_merge (.clk(clk), .enable(enable), .out(records), .in({
                            g_level[level-1].g_list[2*i+1].records,
                            g_level[level-1].g_list[2*i].records}));
                end
            end
        end

        for (i = 0; i < COUNT; i = i + 1) begin : g_record
            localparam FIRST = i * (1 + VALUES) * OUT_BITS;
            wire [WIDTH-1:0] record = g_level[LEVELS].g_list[0].records[i*WIDTH +: WIDTH];
            wire             unused = &{record, g_level[LEVELS].g_list[0].records};
            lutsmith_reshape #(.IN_BITS(INDEX_BITS), .OUT_BITS(OUT_BITS)) u_index (
                .in(~record[VALUES*BITS +: INDEX_BITS]), .out(out[FIRST +: OUT_BITS]));
            lutsmith_reshape #(.IN_BITS(BITS), .OUT_BITS(OUT_BITS), .INNER(VALUES)) u_values (
                .in(record[VALUES*BITS-1:0]), .out(out[FIRST+OUT_BITS +: VALUES*OUT_BITS]));
        end
    endgenerate
endmodule
`default_nettype wire
