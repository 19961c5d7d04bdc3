# Compiles the firmware for one LiteX system. Run it from any folder:
#
#   make -f firmware/Makefile SYSTEM=<LiteX's output folder> CORE=<bundle> NEW_CORE=<updated bundle>

HERE := $(dir $(lastword $(MAKEFILE_LIST)))
IMAGE := $(NEW_CORE)/image.bin
OUT := $(SYSTEM)/firmware

# LiteX names the compiler, its flags, and the folders of the headers.
include $(SYSTEM)/software/include/generated/variables.mak

CC := $(TRIPLE)-gcc
# LiteX writes rv32im as rv32i2p0_m, for which GCC 12 would link its 64-bit libraries.
CFLAGS := $(subst i2p0,i,$(subst i2p0_,i,$(CPUFLAGS))) -O2 -Wall -Wextra -Werror \
	--specs=picolibc.specs -DPICOLIBC_INTEGER_PRINTF_SCANF
INCLUDES := -I$(CORE) -I$(CORE)/driver \
	$(addprefix -isystem ,$(BUILDINC_DIRECTORY) $(SOC_DIRECTORY)/software/include $(CPU_DIRECTORY))
SOURCES := $(addprefix $(HERE),main.c estimator.c litex.c image.S) \
	$(CORE)/model/sensor.c $(CORE)/driver/sensor_driver.c

# Both bundles call their model sensor_estimate, so the new one is renamed.
# firmware.bin is for a board. sim_main_ram.init is the same in hexadecimal words, for the bench.
.PHONY: firmware
firmware:
	mkdir -p $(OUT)
	$(CC) $(CFLAGS) -Dsensor_estimate=recalibrated_estimate -c $(NEW_CORE)/model/sensor.c -o $(OUT)/new_model.o
	$(CC) $(CFLAGS) $(INCLUDES) -DIMAGE='"$(IMAGE)"' $(SOURCES) $(OUT)/new_model.o \
		-L$(BUILDINC_DIRECTORY) -T$(HERE)link.ld -o $(OUT)/firmware.elf
	$(TRIPLE)-objcopy -O binary $(OUT)/firmware.elf $(OUT)/firmware.bin
	od -An -v -tx4 $(OUT)/firmware.bin > $(OUT)/sim_main_ram.init
