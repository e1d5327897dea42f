// The boot ROM, the flash and the RAM in one buffer, which outlives a reset of the chip.

export const ROM_BYTES = 0x4000;
export const FLASH = 0x10000000;
export const FLASH_BYTES = 0x200000;
export const RAM = 0x20000000;
export const RAM_BYTES = 0x42000;

const REGION_BYTES = 0x400000;
export const buffer = new ArrayBuffer(4 * REGION_BYTES);
export const rom = new Uint8Array(buffer, 0, ROM_BYTES);
export const flash = new Uint8Array(buffer, REGION_BYTES, FLASH_BYTES);
export const ram = new Uint8Array(buffer, 2 * REGION_BYTES, RAM_BYTES);

/** Where an address in one of the three lies in the buffer. */
export const place = (address) => ((address >>> 6) & 0xc00000) | (address & 0x3fffff);
export const writable = (address) => (address - RAM) >>> 0 < RAM_BYTES;
export const readable = (address) =>
  (address - RAM) >>> 0 < RAM_BYTES || (address - FLASH) >>> 0 < FLASH_BYTES || address >>> 0 < ROM_BYTES;

/** Make an rp2040js chip use this memory in place of its own. */
export function share(chip) {
  const view = (bytes) => new DataView(buffer, bytes.byteOffset, bytes.length);
  chip.bootrom = new Uint32Array(buffer, 0, ROM_BYTES / 4);
  Object.assign(chip, { flash, flashView: view(flash), sram: ram, sramView: view(ram) });
}
