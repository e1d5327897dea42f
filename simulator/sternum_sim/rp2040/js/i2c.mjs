// Puts a device on an I2C bus. Each byte takes its nine clock periods.

const BITS = 9;

/** `device` has `address`, `begin(reading)`, `write(byte)` and `read()`. */
export function connectI2c(chip, bus, device) {
  let finish = null;
  const alarm = chip.clock.createAlarm(() => finish());
  const afterByte = (action) => {
    finish = action;
    alarm.schedule((1e9 * BITS * (bus.sclLowPeriod + bus.sclHighPeriod)) / chip.clkSys);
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
