// The clock of driver.v under Verilator.
#include "Vtop.h"

double sc_time_stamp() { return 0; }

int main(int argc, char **argv)
{
    Verilated::commandArgs(argc, argv);
    Vtop *driver = new Vtop;
    for (driver->clk = 0; !Verilated::gotFinish(); driver->clk = !driver->clk) driver->eval();
    driver->final();
}
