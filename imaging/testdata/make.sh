#!/bin/sh
# Makes the few fixtures that no quick Go encoder can: the card of fixtures_test.go as HEIC, AVIF,
# JPEG XL and arithmetic-coded JPEG. Run it in this folder. On Debian it needs the packages
# libheif-examples, libavif-bin, libjxl-tools, libjpeg-turbo-progs and netpbm.
set -eu
work=$(mktemp -d)
trap 'rm -r "$work"' EXIT

printf 'P3 2 2 255  200 40 40  40 180 60  30 60 200  240 240 240\n' | pamenlarge -xscale 48 -yscale 32 >"$work/card.ppm"
printf 'P2 2 2 255  255 255 255 0\n' | pamenlarge -xscale 48 -yscale 32 >"$work/alpha.pgm"
pnmtopng -force "$work/card.ppm" >"$work/card.png"
pamdepth 65535 "$work/card.ppm" | pnmtopng -force >"$work/deep.png"
# The card's middle, of an odd size, with a transparent bottom right.
pamcut 33 15 29 35 "$work/alpha.pgm" >"$work/odd.pgm"
pamcut 33 15 29 35 "$work/card.ppm" | pnmtopng -force -alpha "$work/odd.pgm" >"$work/odd.png"

heif-enc -q 70 "$work/card.png" -o card.heic
heif-enc -q 70 -b 10 "$work/deep.png" -o card-10bit.heic
heif-enc -q 70 "$work/odd.png" -o odd-alpha.heic
heif-enc -q 70 --colour_primaries 12 --transfer_characteristic 13 --matrix_coefficients 1 --full_range_flag 0 \
	-p x265:colorprim=smpte432 -p x265:transfer=iec61966-2-1 -p x265:colormatrix=bt709 -p x265:range=limited "$work/card.png" -o card-709.heic
avifenc --min 10 --max 10 "$work/card.png" card.avif
avifenc --min 10 --max 10 --depth 10 --range limited --cicp 1/13/1 "$work/card.png" card-10bit.avif
avifenc --min 10 --max 10 --yuv 400 --range limited "$work/card.png" card-gray.avif
avifenc --min 10 --max 10 "$work/odd.png" odd-alpha.avif
avifenc --min 10 --max 10 "$work/card.png" "$work/card.png" card-animated.avif
cjpeg -arithmetic -quality 90 "$work/card.ppm" >card-arithmetic.jpg
cjxl "$work/card.png" card.jxl
cjxl -d 0 "$work/odd.png" odd-alpha.jxl
cjxl -d 0 -x color_space=RGB_D65_SRG_Rel_Lin "$work/card.ppm" card-linear.jxl
cjxl -x color_space=RGB_D65_SRG_Rel_PeQ "$work/card.ppm" card-pq.jxl
