"""The kernels' Cortex-M0+ and RISC-V machine code under Unicorn: the only runtimes with true 32-bit arithmetic."""

from collections.abc import Sequence

import unicorn
from unicorn import arm_const, riscv_const

from sternum_sim.mcu import image


class Emulator(image.Image):
    def __init__(self, architecture: str) -> None:
        if architecture == "armv6m":
            self._core = unicorn.Uc(unicorn.UC_ARCH_ARM, unicorn.UC_MODE_THUMB)
            self._core.ctl_set_cpu_model(arm_const.UC_CPU_ARM_CORTEX_M0)
            first, self._stack, self._link_register, self._pc = (
                getattr(arm_const, f"UC_ARM_REG_{name}") for name in ("R0", "SP", "LR", "PC")
            )
        else:
            self._core = unicorn.Uc(unicorn.UC_ARCH_RISCV, unicorn.UC_MODE_RISCV32)
            first, self._stack, self._link_register, self._pc = (
                getattr(riscv_const, f"UC_RISCV_REG_{name}") for name in ("A0", "SP", "RA", "PC")
            )
        self._arguments = range(first, first + 4)
        self._core.mem_map(image.RAM, image.RAM_BYTES)
        self._core.hook_add(unicorn.UC_HOOK_CODE, self._trap, begin=image.TRAPS, end=image.FINISH - 1)
        super().__init__(architecture)

    def write(self, address: int, data: bytes) -> None:
        self._core.mem_write(address, data)

    def read(self, address: int, size: int) -> bytes:
        return bytes(self._core.mem_read(address, size))

    def execute(self, entry: int, registers: Sequence[int]) -> int:
        self._set(registers)
        self._core.reg_write(self._stack, image.STACK_TOP)
        self._core.reg_write(self._link_register, image.FINISH + self.thumb)
        self._core.emu_start(entry + self.thumb, image.FINISH)
        return self._core.reg_read(self._arguments[0])

    def _set(self, values: Sequence[int]) -> None:
        for register, value in zip(self._arguments, values, strict=False):
            self._core.reg_write(register, value)

    def _trap(self, core: unicorn.Uc, address: int, _size: int, _data: object) -> None:
        registers = [core.reg_read(register) for register in self._arguments[:3]]
        values, target = self.serve((address - image.TRAPS) // 2, registers)
        self._set(values)
        if target is not None:
            core.reg_write(self._pc, target + self.thumb)
