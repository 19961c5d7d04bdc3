// Lists the COUNT strongest entries of a vector, as `detect` does, but one entry at a time.
//
// An engine writes the vector into a memory. Then a scan reads each entry, adds up its energy in
// TURNS cycles, and offers the key {energy, ~index} to a sorter, or 0 if the entry is not a peak.
// The scan starts and ends REACH entries beyond the vector, so every entry meets its neighbours.
// Last, the listed entries are fetched from the same memory, and leave OUT_LANES words a beat.
// Nothing stalls, and a list must have left before the next vector is whole.
// A name that ends in _s2 holds its value two cycles after a pacer asked for the entry.
`timescale 1ns / 1ps
`default_nettype none

module lutsmith_detect_serial #(
    parameter ENTRIES = 4, SNAPSHOTS = 1, PARTS = 1, BITS = 8,
    parameter COUNT = 2, OUT_BITS = BITS, REACH = 0, CIRCULAR = 0,
    parameter LANES = 1,       // entries a beat. Within an entry, the snapshots run fastest.
    parameter SLOTS = 1,       // or 2, if a vector arrives while the one before it is still read
    parameter TURNS = 1,
    parameter OUT_LANES = 1,   // or a whole record
    parameter FRAME_BITS = 1,  // of the vector's number, which comes out with its list
    parameter IN_LOGIC = 0, SQUARE_CYCLES = 1,  // of the multipliers
    parameter VALUES = SNAPSHOTS * PARTS,
    parameter WORD_BITS = ENTRIES > LANES ? $clog2((ENTRIES - 1) / LANES + 1) : 1
) (
    input  wire                          clk,
    input  wire                          rst,
    input  wire                          write, write_last,
    input  wire [WORD_BITS-1:0]          write_word,  // the beat's number
    input  wire [FRAME_BITS-1:0]         write_frame,
    input  wire [LANES*VALUES*BITS-1:0]  in,
    output wire                          valid,
    output reg  [FRAME_BITS-1:0]         frame,
    output wire [OUT_LANES*OUT_BITS-1:0] out
);
    localparam INDEX_BITS = $clog2(ENTRIES) + 1, ENTRY_BITS = VALUES * BITS;
    localparam ENERGY_BITS = VALUES == 1 ? BITS : 2 * BITS - 1 + $clog2(VALUES);
    localparam KEY_BITS = ENERGY_BITS + INDEX_BITS, SQUARERS = (VALUES - 1) / TURNS + 1;
    localparam CELLS = (COUNT - 1) / TURNS + 1, DEPTH = (COUNT - 1) / CELLS + 1;
    localparam ADDRESS_BITS = WORD_BITS + SLOTS - 1, LANE_BITS = LANES > 1 ? $clog2(LANES) : 1;
    localparam FIRST = (ENTRIES - REACH) % ENTRIES, LAST = ENTRIES - 1;
    localparam BEYOND = ENTRIES + REACH, WHOLE_WINDOW = 2 * REACH;

    // The scan and the fetch.
    wire start = write && write_last;
    wire scanning, scan_first, scan_last, scan_ends, sorted, fetching, fetch_first, take;
    wire [INDEX_BITS-1:0] item, unused_rank;
    wire [KEY_BITS-1:0]   best;
    wire                  unused_last;
    reg  [INDEX_BITS-1:0] scanned;
    lutsmith_pacer #(.ITEMS(ENTRIES + 2 * REACH), .TURNS(TURNS), .ITEM_BITS(INDEX_BITS)) u_scan (
        .clk(clk), .rst(rst), .start(start), .busy(scanning), .item(item),
        .first_turn(scan_first), .last_turn(scan_last), .last_item(scan_ends));
    lutsmith_pacer #(.ITEMS(COUNT), .TURNS((1 + VALUES) / OUT_LANES), .ITEM_BITS(INDEX_BITS))
        u_fetch (.clk(clk), .rst(rst), .start(sorted), .busy(fetching), .item(unused_rank),
            .first_turn(fetch_first), .last_turn(take), .last_item(unused_last));
    always @(posedge clk) begin
        if (start) frame <= write_frame;
        if (start) scanned <= FIRST[INDEX_BITS-1:0];
        else if (scan_last) scanned <= scanned == LAST[INDEX_BITS-1:0] ? 0 : scanned + 1'b1;
    end
    wire is_early   = REACH > 0 && item < REACH[INDEX_BITS-1:0];
    wire is_blank   = CIRCULAR == 0 && (is_early || item >= BEYOND[INDEX_BITS-1:0]);
    wire has_window = REACH == 0 || item >= WHOLE_WINDOW[INDEX_BITS-1:0];

    // Reading an entry. Its word is index / LANES, which a product by a constant gives exactly.
    localparam POINT = INDEX_BITS - 1 + LANE_BITS;
    localparam [63:0] RECIPROCAL = ((64'd1 << POINT) - 1) / (LANES * 64'd1) + 1;
    reg  [INDEX_BITS-1:0]       index_s1, index_s2, index_s3;
    reg  [WORD_BITS-1:0]        word_s2;
    reg  [LANE_BITS-1:0]        lane_s3;
    wire [LANES*ENTRY_BITS-1:0] beat_s3;
    wire [ENTRY_BITS-1:0]       entries_s3 [0:LANES-1];
    wire [ENTRY_BITS-1:0]       entry_s3 = entries_s3[LANES > 1 ? lane_s3 : 0];
    wire [63:0] quotient  = index_s1 * RECIPROCAL;
    wire [31:0] remainder = {{(32-INDEX_BITS){1'b0}}, index_s2} - word_s2 * LANES;
    wire [WORD_BITS:0] write_place = {write_frame[0], write_word}, read_place = {frame[0], word_s2};
    always @(posedge clk) begin
        index_s1 <= scanning ? scanned : ~best[INDEX_BITS-1:0];
        {index_s2, word_s2} <= {index_s1, quotient[POINT +: WORD_BITS]};
        {index_s3, lane_s3} <= {index_s2, remainder[LANE_BITS-1:0]};
    end
    lutsmith_ram #(.WIDTH(LANES * ENTRY_BITS), .DEPTH(2 ** ADDRESS_BITS)) u_vector (
        .clk(clk), .write(write), .write_address(write_place[ADDRESS_BITS-1:0]), .write_data(in),
        .read(1'b1), .read_address(read_place[ADDRESS_BITS-1:0]), .read_data(beat_s3));
    genvar lane, j;
    generate
        for (lane = 0; lane < LANES; lane = lane + 1) begin : g_lane
            for (j = 0; j < VALUES; j = j + 1) begin : g_value
                localparam AT = (lane * PARTS + j % PARTS) * SNAPSHOTS + j / PARTS;
                assign entries_s3[lane][j*BITS +: BITS] = beat_s3[AT*BITS +: BITS];
            end
        end
    endgenerate

    // Its energy, SQUARERS values a cycle.
    localparam SQUARING = SQUARE_CYCLES + $clog2(SQUARERS);
    reg  [ENTRY_BITS-1:0]  unsquared;
    wire [ENERGY_BITS-1:0] squares;
    reg  [ENERGY_BITS-1:0] energy;
    wire [INDEX_BITS-1:0]  index;
    wire scan_first_s3, fetch_first_s3, starts_sum, is_summed, was_blank, had_window, was_last;
    lutsmith_delay #(.WIDTH(2), .CYCLES(3)) u_firsts (.clk(clk), .clear(1'b0), .enable(1'b1),
        .in({scan_first, fetch_first}), .out({scan_first_s3, fetch_first_s3}));
    lutsmith_delay #(.CYCLES(1 + SQUARING)) u_starts_sum (
        .clk(clk), .clear(1'b0), .enable(1'b1), .in(scan_first_s3), .out(starts_sum));
    lutsmith_delay #(.WIDTH(INDEX_BITS), .CYCLES(2 + SQUARING)) u_index (
        .clk(clk), .clear(1'b0), .enable(1'b1), .in(index_s3), .out(index));
    lutsmith_delay #(.WIDTH(4), .CYCLES(5 + SQUARING)) u_flags (
        .clk(clk), .clear(rst), .enable(1'b1), .in({scan_last, is_blank, has_window, scan_ends}),
        .out({is_summed, was_blank, had_window, was_last}));
    lutsmith_energy #(
        .VALUES(SQUARERS), .BITS(BITS), .MAGNITUDE(VALUES == 1), .OUT_BITS(ENERGY_BITS),
        .IN_LOGIC(IN_LOGIC), .CYCLES(SQUARE_CYCLES)
    ) u_energy (.clk(clk), .enable(1'b1), .values(unsquared[SQUARERS*BITS-1:0]), .energy(squares));
    always @(posedge clk) begin
        unsquared <= scan_first_s3 ? entry_s3 : unsquared >> SQUARERS * BITS;
        energy    <= (TURNS == 1 || starts_sum ? 0 : energy) + squares;
    end

    // The peaks go to the sorter.
    wire [(2*REACH+1)*KEY_BITS-1:0] window;
    wire [KEY_BITS-1:0]             key = was_blank || energy == 0 ? 0 : {energy, ~index};
    reg  [KEY_BITS-1:0]             peak;
    wire                            is_peak, offer, is_last_offer;
    lutsmith_delay #(.WIDTH(KEY_BITS), .CYCLES(2 * REACH + 1), .TAPS(2 * REACH + 1)) u_window (
        .clk(clk), .clear(1'b0), .enable(is_summed), .in(key), .out(window));
    lutsmith_peak #(.REACH(REACH), .WIDTH(KEY_BITS)) u_peak (.keys(window), .is_peak(is_peak));
    always @(posedge clk) peak <= is_peak ? window[REACH*KEY_BITS +: KEY_BITS] : 0;
    lutsmith_delay #(.WIDTH(2), .CYCLES(2)) u_offer (.clk(clk), .clear(rst), .enable(1'b1),
        .in({is_summed && had_window, was_last}), .out({offer, is_last_offer}));
    lutsmith_sorter #(.WIDTH(KEY_BITS), .CELLS(CELLS), .DEPTH(DEPTH)) u_sorter (
        .clk(clk), .clear(rst || start), .offer(offer), .last(is_last_offer), .key(peak),
        .done(sorted), .take(take), .best(best));

    // The records. The key 0 gives the index -1.
    wire [OUT_BITS-1:0]            wide_index;
    wire [VALUES*OUT_BITS-1:0]     wide_values;
    reg  [(1+VALUES)*OUT_BITS-1:0] record;
    lutsmith_reshape #(.IN_BITS(INDEX_BITS), .OUT_BITS(OUT_BITS)) u_wide_index (
        .in(index_s3), .out(wide_index));
    lutsmith_reshape #(.IN_BITS(BITS), .OUT_BITS(OUT_BITS), .INNER(VALUES)) u_wide_values (
        .in(index_s3[INDEX_BITS-1] ? {ENTRY_BITS{1'b0}} : entry_s3), .out(wide_values));
    always @(posedge clk)
        record <= OUT_LANES > 1 || fetch_first_s3 ? {wide_values, wide_index} : record >> OUT_BITS;
    lutsmith_delay #(.CYCLES(4)) u_valid (
        .clk(clk), .clear(rst), .enable(1'b1), .in(fetching), .out(valid));
    assign out = record[OUT_LANES*OUT_BITS-1:0];

    wire unused = &{best, quotient, remainder, write_place, read_place};
endmodule
`default_nettype wire
