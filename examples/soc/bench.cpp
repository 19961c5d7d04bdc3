// Clocks Verilator's model of the system, and prints what the firmware writes to the serial port.
// The exit status is 0 only if the firmware prints a line that starts with PASS in time.
#include <cstdio>
#include <cstdlib>
#include <string>

#include "Vsim.h"

int main(int argc, char **argv) {
    if (argc != 2) {
        std::fprintf(stderr, "usage: %s MOST_CYCLES\n", argv[0]);
        return 2;
    }
    const long most_cycles = std::atol(argv[1]);

    Vsim system;
    system.serial_source_ready = 1;
    std::string line;
    for (long cycle = 0; cycle < most_cycles; cycle++) {
        system.sys_clk = 0;
        system.eval();
        system.sys_clk = 1;
        system.eval();
        if (!system.serial_source_valid || system.serial_source_data == '\r') continue;
        if (system.serial_source_data != '\n') {
            line += system.serial_source_data;
            continue;
        }
        std::puts(line.c_str());
        std::fflush(stdout);
        const std::string verdict = line.substr(0, 4);
        if (verdict == "PASS" || verdict == "FAIL") {
            std::printf("That took %ld cycles, in simulation. No board was used.\n", cycle);
            return verdict == "PASS" ? 0 : 1;
        }
        line.clear();
    }
    if (!line.empty()) std::puts(line.c_str());
    std::printf("FAIL: the firmware gave no verdict in %ld cycles\n", most_cycles);
    return 1;
}
