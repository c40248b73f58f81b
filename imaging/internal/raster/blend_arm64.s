#include "textflag.h"

// Go's assembler lacks these instructions. The arguments are numbers of vector registers.
#define SMLAL(n, m, d) WORD $(0x0e608000 | (m<<16) | (n<<5) | d)  // d.4S += n.4H * m.4H
#define SMLAL2(n, m, d) WORD $(0x4e608000 | (m<<16) | (n<<5) | d) // the same of the upper halves
#define SQRSHRUN14(n, d) WORD $(0x2f128c00 | (n<<5) | d)          // d.4H = n.4S >> 14, rounded and clamped
#define SQRSHRUN14_2(n, d) WORD $(0x6f128c00 | (n<<5) | d)        // the same into the upper half
#define UQXTN(n, d) WORD $(0x2e214800 | (n<<5) | d)               // d.8B = n.8H, clamped
#define UQXTN2(n, d) WORD $(0x6e214800 | (n<<5) | d)              // the same into the upper half

// func blendVectors(dst, src []byte, stride int, weights []int16)
TEXT ·blendVectors(SB), NOSPLIT, $0-80
	MOVD dst_base+0(FP), R0
	MOVD dst_len+8(FP), R1
	MOVD src_base+24(FP), R2
	MOVD stride+48(FP), R3
	MOVD weights_base+56(FP), R4
	MOVD weights_len+64(FP), R5
	SUB  $16, R1                 // where the last block starts
	MOVD $0, R6                  // where this block starts

block:
	VEOR V0.B16, V0.B16, V0.B16
	VEOR V1.B16, V1.B16, V1.B16
	VEOR V2.B16, V2.B16, V2.B16
	VEOR V3.B16, V3.B16, V3.B16
	ADD  R6, R2, R7
	MOVD R4, R8
	MOVD R5, R9

row:
	VLD1.P  (R7)(R3), [V4.B16]
	VLD1R.P 2(R8), [V6.H8]
	VUXTL2  V4.B16, V5.H8
	VUXTL   V4.B8, V4.H8
	SMLAL(4, 6, 0)
	SMLAL2(4, 6, 1)
	SMLAL(5, 6, 2)
	SMLAL2(5, 6, 3)
	SUBS    $1, R9
	BNE     row

	SQRSHRUN14(0, 4)
	SQRSHRUN14_2(1, 4)
	SQRSHRUN14(2, 5)
	SQRSHRUN14_2(3, 5)
	UQXTN(4, 0)
	UQXTN2(5, 0)
	ADD  R6, R0, R7
	VST1 [V0.B16], (R7)
	CMP  R1, R6
	BEQ  done
	ADD  $16, R6
	CMP  R1, R6
	CSEL GT, R1, R6, R6 // the last block overlaps the one before
	B    block

done:
	RET
