//go:build !noasm

#include "go_asm.h"
#include "textflag.h"

#define OUT      DI
#define TEXT_AT  SI
#define CELL     R8
#define MASKS    R9
#define SHUFFLES R10
#define LEFT     R11
#define MINUS    R12
#define LENGTH   R13
#define FIRST    R15 // the byte after the minus

#define ZEROS     X1
#define ABOVE_9   X2 // added to a byte, it sets the highest bit of one that is no digit
#define MARKS     X3
#define TENS      X4
#define HUNDREDS  X5
#define MYRIADS   X6

#define SPREAD(value, to) \
	MOVL         value, AX \
	VMOVD        AX, to    \
	VPBROADCASTD to, to

TEXT ·scanShortsAVX2(SB), NOSPLIT, $0-104
	MOVQ numbers_base+0(FP), OUT
	MOVQ numbers_len+8(FP), LEFT
	MOVQ text_base+24(FP), TEXT_AT
	MOVQ cells_base+48(FP), CELL
	MOVQ masks+88(FP), MASKS
	MOVQ shuffles+96(FP), SHUFFLES
	SPREAD($0x30303030, ZEROS)
	SPREAD($0x76767676, ABOVE_9)
	SPREAD($0x010A010A, TENS)
	SPREAD($0x00010064, HUNDREDS)
	SPREAD($0x00012710, MYRIADS)
	MOVBLZX      mark+80(FP), AX
	VMOVD        AX, MARKS
	VPBROADCASTB MARKS, MARKS
	VPXOR        ZEROS, MARKS, MARKS

cell:
	MOVL (CELL), AX  // its start
	MOVL 4(CELL), BX // its end
	CMPQ BX, $16
	JB   refuse
	CMPQ BX, text_len+32(FP)
	JA   refuse
	MOVQ BX, LENGTH
	SUBQ AX, LENGTH
	JBE  refuse
	XORL MINUS, MINUS
	CMPB (TEXT_AT)(AX*1), $'-'
	SETEQ MINUS
	SUBQ MINUS, LENGTH
	JZ   refuse
	CMPQ LENGTH, $15
	JA   refuse
	ADDQ MINUS, AX
	MOVBLZX (TEXT_AT)(AX*1), FIRST

	// Every byte that is no digit must be the one mark.
	LEAQ      (LENGTH)(LENGTH*1), AX
	VPXOR     -16(TEXT_AT)(BX*1), ZEROS, X0
	VPAND     (MASKS)(AX*8), X0, X0
	VPADDUSB  ABOVE_9, X0, X7
	VPCMPEQB  MARKS, X0, X8
	VPMOVMSKB X7, CX
	VPMOVMSKB X8, DX
	BLSIL     DX, DX
	CMPL      CX, DX
	JNE       refuse
	ORL       $(1<<const_noMark), CX
	TZCNTL    CX, CX

	// The whole part has one digit, or more that do not start with 0.
	LEAQ   -17(CX)(LENGTH*1), DX
	XORL   AX, AX
	MOVL   $16, BX
	CMPL   FIRST, $'0'
	CMOVLEQ AX, BX
	CMPQ   DX, BX
	JA     refuse

	LEAQ       (CX)(CX*1), AX
	VPSHUFB    (SHUFFLES)(AX*8), X0, X0
	VPMADDUBSW TENS, X0, X0
	VPMADDWD   HUNDREDS, X0, X0
	VPACKUSDW  X0, X0, X0
	VPMADDWD   MYRIADS, X0, X0
	VMOVQ      X0, AX
	MOVL       AX, BX
	SHRQ       $32, AX
	IMUL3Q     $100000000, BX, BX
	ADDQ       BX, AX
	SHLQ       $const_markShift, CX
	SHLQ       $const_minusShift, MINUS
	ORQ        MINUS, CX
	ORQ        CX, AX
	MOVQ       $const_minusZero, BX
	CMPQ       AX, BX
	JNE        store

refuse:
	XORL AX, AX

store:
	MOVQ AX, (OUT)
	ADDQ $8, OUT
	MOVQ stride+72(FP), AX
	LEAQ (CELL)(AX*8), CELL
	DECQ LEFT
	JNZ  cell
	RET
