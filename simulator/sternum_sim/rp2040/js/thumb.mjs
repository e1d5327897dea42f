// A fast path for the Cortex-M0+ instructions that touch only registers and memory. It stops at any other, and
// rp2040js runs that one. Results and cycle counts are rp2040js's own, which a test checks.

import * as memory from "./memory.mjs";

// Copies, since V8 treats a module's own constants as constants, but not what it imports.
const { buffer, place, readable, writable } = memory;
const u8 = new Uint8Array(buffer);
const u16 = new Uint16Array(buffer);
const i32 = new Int32Array(buffer);
const r = new Int32Array(16);
const SP = 13;
const LR = 14;
const PC = 15;

/** For the core to use in place of its own. */
export const registers = new Uint32Array(r.buffer);

const below = (a, b) => ((a ^ -0x80000000) < (b ^ -0x80000000) ? 1 : 0);
const returnsFromException = (address) => address >> 28 === -1;
const LISTED = Uint8Array.from({ length: 512 }, (_, list) => list.toString(2).replaceAll("0", "").length);
const ALIGNMENT = Uint8Array.of(3, 1, 0, 0, 3, 1, 0, 1); // of STR, STRH, STRB, LDRSB, LDR, LDRH, LDRB and LDRSH

/**
 * Run until `budget` cycles have passed, or up to an instruction for rp2040js, and return the cycles taken.
 * `calls` is null, or a `CallTimer`.
 */
export function run(core, budget, calls) {
  // The flags: N is the sign of `n`, Z is whether `z` is 0, C is `c`, and V is the sign of `v`.
  let n = core.N ? -1 : 0;
  let z = core.Z ? 0 : 1;
  let c = core.C ? 1 : 0;
  let v = core.V ? -1 : 0;
  let pc = r[PC] & ~1;
  let cycles = 0;

  running: while (cycles < budget) {
    const op = u16[place(pc) >> 1];
    const low = op & 7;
    let a = 0;
    let b = 0;
    switch (op >> 11) {
      case 0: // LSLS #
        a = r[(op >> 3) & 7];
        b = (op >> 6) & 31;
        if (b !== 0) c = (a >>> (32 - b)) & 1;
        r[low] = n = z = a << b;
        break;
      case 1: // LSRS #, where 0 means 32
        a = r[(op >> 3) & 7] >>> (((op >> 6) - 1) & 31) | 0;
        c = a & 1;
        r[low] = n = z = (a >>> 1) | 0;
        break;
      case 2: // ASRS #
        a = r[(op >> 3) & 7] >> (((op >> 6) - 1) & 31);
        c = a & 1;
        r[low] = n = z = a >> 1;
        break;
      case 3: // ADDS and SUBS, of a register or three bits
        a = r[(op >> 3) & 7];
        b = op & 0x400 ? (op >> 6) & 7 : r[(op >> 6) & 7];
        if (op & 0x200) {
          n = (a - b) | 0;
          c = below(a, b) ^ 1;
          v = (a ^ b) & (a ^ n);
        } else {
          n = (a + b) | 0;
          c = below(n, a);
          v = (a ^ n) & (b ^ n);
        }
        r[low] = z = n;
        break;
      case 4: // MOVS #
        r[(op >> 8) & 7] = n = z = op & 255;
        break;
      case 5: // CMP #
      case 7: // SUBS #
        a = r[(op >> 8) & 7];
        n = z = (a - (op & 255)) | 0;
        c = below(a, op & 255) ^ 1;
        v = a & ~n;
        if (op & 0x1000) r[(op >> 8) & 7] = n;
        break;
      case 6: // ADDS #
        a = r[(op >> 8) & 7];
        r[(op >> 8) & 7] = n = z = (a + (op & 255)) | 0;
        c = below(n, a);
        v = ~a & n;
        break;
      case 8:
        if (op & 0x400) {
          // Of any register: ADD, CMP, MOV, BX and BLX
          const target = ((op >> 4) & 8) | low;
          const kind = (op >> 8) & 3;
          if (((op >> 3) & 15) === PC) break running;
          b = r[(op >> 3) & 15];
          if (kind === 3 || (kind === 2 && target === PC)) {
            if (returnsFromException(b) || (kind === 3 && low !== 0)) break running;
            cycles += 2;
            if (kind === 3 && op & 0x80) {
              r[LR] = pc + 3;
              if (calls !== null) calls.branched(b, r[0], r[SP], cycles);
            } else if (calls !== null && r[SP] >= calls.sp) calls.returned(r[SP], cycles);
            pc = b & ~1;
            continue;
          }
          if (target === PC) break running;
          a = r[target];
          if (kind === 1) {
            n = z = (a - b) | 0;
            c = below(a, b) ^ 1;
            v = (a ^ b) & (a ^ n);
          } else r[target] = (kind === 0 ? a + b : b) & (target === SP ? ~3 : -1);
          break;
        }
        a = r[low];
        b = r[(op >> 3) & 7];
        switch ((op >> 6) & 15) {
          case 0: // ANDS
            r[low] = n = a & b;
            break;
          case 1: // EORS
            r[low] = n = a ^ b;
            break;
          case 2: // LSLS
            if (b & 0xe0) break running;
            if (b & 31) c = (a >>> (32 - (b & 31))) & 1;
            r[low] = n = a << b;
            break;
          case 3: // LSRS
          case 4: // ASRS
            if (b & 0xe0) break running;
            if (b & 31) c = (a >> (b - 1)) & 1;
            r[low] = n = op & 0x100 ? a >> b : (a >>> b) | 0;
            break;
          case 5: // ADCS
          case 6: // SBCS
            if (op & 0x80) b = ~b;
            r[low] = n = (a + b + c) | 0;
            c = ((a & b) | ((a | b) & ~n)) >>> 31;
            v = (a ^ n) & (b ^ n);
            break;
          case 8: // TST
            n = a & b;
            break;
          case 9: // NEGS
            r[low] = n = (0 - b) | 0;
            c = b === 0 ? 1 : 0;
            v = b & n;
            break;
          case 10: // CMP
            n = (a - b) | 0;
            c = below(a, b) ^ 1;
            v = (a ^ b) & (a ^ n);
            break;
          case 12: // ORRS
            r[low] = n = a | b;
            break;
          case 13: // MULS
            r[low] = n = Math.imul(a, b);
            break;
          case 14: // BICS
            r[low] = n = a & ~b;
            break;
          case 15: // MVNS
            r[low] = n = ~b;
            break;
          default:
            break running;
        }
        z = n;
        break;
      case 9: // LDR from the literal pool
        r[(op >> 8) & 7] = i32[(place(pc + 4) >> 2) + (op & 255)];
        cycles++;
        break;
      case 10: // loads and stores at the sum of two registers
      case 11:
        a = (r[(op >> 3) & 7] + r[(op >> 6) & 7]) | 0;
        b = (op >> 9) & 7;
        if (!(b < 3 ? writable(a) : readable(a)) || a & ALIGNMENT[b]) break running;
        a = place(a);
        if (b === 4) r[low] = i32[a >> 2];
        else if (b === 0) i32[a >> 2] = r[low];
        else if (b === 6) r[low] = u8[a];
        else if (b === 2) u8[a] = r[low];
        else if (b === 5) r[low] = u16[a >> 1];
        else if (b === 1) u16[a >> 1] = r[low];
        else r[low] = b === 3 ? (u8[a] << 24) >> 24 : (u16[a >> 1] << 16) >> 16;
        cycles++;
        break;
      case 12: // STR
        a = (r[(op >> 3) & 7] + ((op >> 4) & 124)) | 0;
        if (!writable(a) || a & 3) break running;
        i32[place(a) >> 2] = r[low];
        cycles++;
        break;
      case 13: // LDR
        a = (r[(op >> 3) & 7] + ((op >> 4) & 124)) | 0;
        if (!readable(a) || a & 3) break running;
        r[low] = i32[place(a) >> 2];
        cycles++;
        break;
      case 14: // STRB
        a = (r[(op >> 3) & 7] + ((op >> 6) & 31)) | 0;
        if (!writable(a)) break running;
        u8[place(a)] = r[low];
        cycles++;
        break;
      case 15: // LDRB
        a = (r[(op >> 3) & 7] + ((op >> 6) & 31)) | 0;
        if (!readable(a)) break running;
        r[low] = u8[place(a)];
        cycles++;
        break;
      case 16: // STRH
        a = (r[(op >> 3) & 7] + ((op >> 5) & 62)) | 0;
        if (!writable(a) || a & 1) break running;
        u16[place(a) >> 1] = r[low];
        cycles++;
        break;
      case 17: // LDRH
        a = (r[(op >> 3) & 7] + ((op >> 5) & 62)) | 0;
        if (!readable(a) || a & 1) break running;
        r[low] = u16[place(a) >> 1];
        cycles++;
        break;
      case 18: // STR on the stack
        i32[(place(r[SP]) >> 2) + (op & 255)] = r[(op >> 8) & 7];
        cycles++;
        break;
      case 19: // LDR from the stack
        r[(op >> 8) & 7] = i32[(place(r[SP]) >> 2) + (op & 255)];
        cycles++;
        break;
      case 20: // ADR
        r[(op >> 8) & 7] = ((pc + 4) & ~3) + ((op & 255) << 2);
        break;
      case 21: // ADD of SP
        r[(op >> 8) & 7] = r[SP] + ((op & 255) << 2);
        break;
      case 22:
        if ((op & 0x600) === 0x400) {
          // PUSH
          r[SP] -= 4 * LISTED[op & 511];
          a = place(r[SP]) >> 2;
          for (b = op & 255; b !== 0; b &= b - 1) i32[a++] = r[31 - Math.clz32(b & -b)];
          if (op & 256) i32[a] = r[LR];
          cycles += LISTED[op & 255];
        } else if ((op & 0x700) === 0) r[SP] += op & 128 ? -4 * (op & 127) : 4 * (op & 127);
        else if ((op & 0x700) === 0x200) {
          // SXTH, SXTB, UXTH and UXTB
          b = op & 64 ? 24 : 16;
          a = r[(op >> 3) & 7] << b;
          r[low] = op & 128 ? a >>> b : a >> b;
        } else break running;
        break;
      case 23: {
        if ((op & 0x600) !== 0x400) break running;
        // POP
        a = place(r[SP]) >> 2;
        const target = i32[a + LISTED[op & 255]];
        if (op & 256 && returnsFromException(target)) break running;
        for (b = op & 255; b !== 0; b &= b - 1) r[31 - Math.clz32(b & -b)] = i32[a++];
        r[SP] += 4 * LISTED[op & 511];
        cycles += LISTED[op & 255];
        if ((op & 256) === 0) break;
        cycles += 3;
        if (calls !== null && r[SP] >= calls.sp) calls.returned(r[SP], cycles);
        pc = target & ~1;
        continue;
      }
      case 24: // STMIA
      case 25: {
        // LDMIA
        const base = (op >> 8) & 7;
        const end = (r[base] + 4 * LISTED[op & 255]) | 0;
        if (!(op & 0x800 ? readable(r[base]) : writable(r[base])) || end & 3) break running;
        a = place(r[base]) >> 2;
        if (op & 0x800) for (b = op & 255; b !== 0; b &= b - 1) r[31 - Math.clz32(b & -b)] = i32[a++];
        else for (b = op & 255; b !== 0; b &= b - 1) i32[a++] = r[31 - Math.clz32(b & -b)];
        if ((op & (1 << base)) === 0) r[base] = end;
        cycles += LISTED[op & 255];
        break;
      }
      case 26: // B, on a condition or its opposite
      case 27:
        b = (op >> 9) & 7;
        if (b === 0) a = z === 0 ? 1 : 0;
        else if (b === 5) a = ~(n ^ v) >>> 31;
        else if (b === 1) a = c;
        else if (b === 6) a = z === 0 ? 0 : ~(n ^ v) >>> 31;
        else if (b === 4) a = z === 0 ? 0 : c;
        else if (b === 7) break running;
        else a = (b === 2 ? n : v) >>> 31;
        if (a !== ((op >> 8) & 1)) {
          pc = (pc + 2 + ((op << 24) >> 23)) | 0;
          cycles++;
        }
        break;
      case 28: // B
        pc = (pc + 2 + ((op << 21) >> 20)) | 0;
        cycles++;
        break;
      case 30: // BL
        b = u16[(place(pc) >> 1) + 1];
        if ((b & 0xf800) !== 0xf800) break running; // beyond 4 MB, or no BL
        r[LR] = pc + 5;
        pc = (pc + 2 + ((op << 21) >> 9) + ((b & 0x7ff) << 1)) | 0;
        cycles += 2;
        break;
      default:
        break running;
    }
    pc = (pc + 2) | 0;
    cycles++;
  }

  core.N = n < 0;
  core.Z = z === 0;
  core.C = c !== 0;
  core.V = v < 0;
  r[PC] = pc;
  return cycles;
}
