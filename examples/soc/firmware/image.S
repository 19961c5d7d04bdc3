/* Puts the file that the macro IMAGE names into the firmware. A product would rather read it from
 * flash or a network. */
    .section .rodata
    .global new_image, new_image_end
new_image:
    .incbin IMAGE
new_image_end:
