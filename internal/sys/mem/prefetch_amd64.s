//go:build !noasm

#include "textflag.h"

// func prefetch(base unsafe.Pointer, stride, last int, places []uint32)
TEXT ·prefetch(SB), NOSPLIT, $0-48
	MOVQ base+0(FP), AX
	MOVQ stride+8(FP), BX
	MOVQ last+16(FP), DI
	MOVQ places_base+24(FP), SI
	MOVQ places_len+32(FP), CX
	ADDQ AX, DI
	JMP  test

next:
	MOVL       (SI), DX
	IMULQ      BX, DX
	PREFETCHT0 (AX)(DX*1)
	PREFETCHT0 (DI)(DX*1)
	ADDQ       $4, SI

test:
	SUBQ $1, CX
	JGE  next
	RET
