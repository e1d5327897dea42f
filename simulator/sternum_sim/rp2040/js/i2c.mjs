// Puts a device on an I2C bus. Each byte takes its nine clock periods.

const BITS = 9;
const IC_RAW_INTR_STAT = 0x34;
const TX_EMPTY = 1 << 4;

/** `device` has `address`, `begin(reading)`, `write(byte)` and `read()`. */
export function connectI2c(chip, bus, device) {
  let finish = null;
  const alarm = chip.clock.createAlarm(() => finish());
  const afterByte = (action) => {
    finish = action;
    alarm.schedule((1e9 * BITS * (bus.sclLowPeriod + bus.sclHighPeriod)) / chip.clkSys);
  };
  // The Pico SDK waits for TX_EMPTY to know that a byte has gone, or was refused. rp2040js sets it as the byte starts.
  const read = bus.readUint32.bind(bus);
  bus.readUint32 = (offset) => {
    if (offset !== IC_RAW_INTR_STAT) return read(offset);
    return (read(offset) & ~TX_EMPTY) | (bus.txFIFO.empty && !bus.busy ? TX_EMPTY : 0);
  };
  bus.onConnect = (address, reading) =>
    afterByte(() => {
      if (address === device.address) device.begin(Boolean(reading));
      bus.completeConnect(address === device.address);
    });
  bus.onWriteByte = (byte) => {
    device.write(byte);
    afterByte(() => bus.completeWrite(true));
  };
  bus.onReadByte = () => afterByte(() => bus.completeRead(device.read()));
}
