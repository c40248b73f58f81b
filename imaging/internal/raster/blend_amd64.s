#include "textflag.h"

// Adds to the sums Y0..Y3 the 32 samples in Y4 and the 32 in Y5, by the pair of weights in Y6.
#define ACCUMULATE \
	VPUNPCKLBW Y5, Y4, Y7   \
	VPUNPCKHBW Y5, Y4, Y8   \
	VPUNPCKLBW Y14, Y7, Y9  \
	VPUNPCKHBW Y14, Y7, Y10 \
	VPUNPCKLBW Y14, Y8, Y11 \
	VPUNPCKHBW Y14, Y8, Y12 \
	VPMADDWD   Y6, Y9, Y9   \
	VPMADDWD   Y6, Y10, Y10 \
	VPMADDWD   Y6, Y11, Y11 \
	VPMADDWD   Y6, Y12, Y12 \
	VPADDD     Y9, Y0, Y0   \
	VPADDD     Y10, Y1, Y1  \
	VPADDD     Y11, Y2, Y2  \
	VPADDD     Y12, Y3, Y3

// func blendVectors(dst, src []byte, stride int, weights []int16)
TEXT ·blendVectors(SB), NOSPLIT, $0-80
	MOVQ         dst_base+0(FP), DI
	MOVQ         dst_len+8(FP), R8
	MOVQ         src_base+24(FP), SI
	MOVQ         stride+48(FP), DX
	MOVQ         weights_base+56(FP), R9
	MOVQ         weights_len+64(FP), R10
	SUBQ         $32, R8                 // where the last block starts
	VPXOR        Y14, Y14, Y14
	MOVQ         $8192, AX               // a half, for rounding
	VMOVQ        AX, X13
	VPBROADCASTD X13, Y13
	XORQ         AX, AX                  // where this block starts

block:
	VMOVDQA Y13, Y0
	VMOVDQA Y13, Y1
	VMOVDQA Y13, Y2
	VMOVDQA Y13, Y3
	LEAQ    (SI)(AX*1), BX
	MOVQ    R9, R11
	MOVQ    R10, CX
	SHRQ    $1, CX
	JZ      odd

pair:
	VMOVDQU      (BX), Y4
	VMOVDQU      (BX)(DX*1), Y5
	VPBROADCASTD (R11), Y6
	ACCUMULATE
	LEAQ         (BX)(DX*2), BX
	ADDQ         $4, R11
	DECQ         CX
	JNZ          pair

odd:
	TESTQ        $1, R10
	JZ           store
	VMOVDQU      (BX), Y4
	VPXOR        Y5, Y5, Y5
	VPBROADCASTW (R11), Y6
	ACCUMULATE

store:
	VPSRAD    $14, Y0, Y0
	VPSRAD    $14, Y1, Y1
	VPSRAD    $14, Y2, Y2
	VPSRAD    $14, Y3, Y3
	VPACKSSDW Y1, Y0, Y0
	VPACKSSDW Y3, Y2, Y2
	VPACKUSWB Y2, Y0, Y0
	VMOVDQU   Y0, (DI)(AX*1)
	CMPQ      AX, R8
	JEQ       done
	ADDQ      $32, AX
	CMPQ      AX, R8
	CMOVQGT   R8, AX         // the last block overlaps the one before
	JMP       block

done:
	VZEROUPPER
	RET
