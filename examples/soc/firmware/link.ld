/* The firmware lies at the start of main_ram, where LiteX's BIOS loads it. picolibc's script wants
 * a "flash" for the code and a "ram" for the data and the stack, both given as plain numbers. */
__flash = 0x40000000;
__flash_size = 64K;
__ram = __flash + __flash_size;
__ram_size = 64K;
INCLUDE picolibc.ld

INCLUDE generated/regions.ld
ASSERT(ORIGIN(main_ram) == __flash && LENGTH(main_ram) >= __flash_size + __ram_size,
       "link.ld does not match the system's main_ram; change its addresses or its sizes")
