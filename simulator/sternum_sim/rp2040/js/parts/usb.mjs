// A computer that holds the USB serial port open, and reads all that comes.

const SOF_RD = 0x48;
const DEV_SOF = 1 << 17;
const FRAME_NANOS = 1e6;

export default class Usb {
  #library;
  #port = null; // until the chip has been enumerated
  #waiting = Buffer.alloc(0);
  #written = [];

  constructor(_board, _settings, library) {
    this.#library = library;
  }

  connect(chip) {
    const port = new this.#library.USBCDC(chip.usbCtrl);
    this.#port = null;
    this.#waiting = Buffer.alloc(0);
    startFrames(chip);
    port.onDeviceConnected = () => {
      this.#port = port;
      this.#send();
    };
    port.onSerialData = (data) => this.#written.push(data);
    const read = chip.usbCtrl.onEndpointRead;
    chip.usbCtrl.onEndpointRead = (endpoint, size) => {
      read(endpoint, size);
      this.#send();
    };
  }

  receive(data) {
    this.#waiting = Buffer.concat([this.#waiting, Buffer.from(data, "base64")]);
    this.#send();
  }

  report() {
    return Buffer.concat(this.#written.splice(0)).toString("base64");
  }

  /** In whole packets, and only as the chip asks for them: rp2040js would drop what its queue cannot hold. */
  #send() {
    const port = this.#port;
    if (!port?.pendingReadSize || this.#waiting.length === 0) return;
    const packet = this.#waiting.subarray(0, port.pendingReadSize);
    this.#waiting = this.#waiting.subarray(packet.length);
    for (const byte of packet.subarray(0, -1)) port.txFIFO.push(byte);
    port.sendSerialByte(packet.at(-1));
  }
}

/** rp2040js sends no start of frame, which MicroPython counts before it sends what it wrote while the port was shut. */
function startFrames({ clock, usbCtrl: usb }) {
  const raise = (value) => {
    usb.intRaw = (usb.intRaw & ~DEV_SOF) | value;
    usb.checkInterrupts();
  };
  const alarm = clock.createAlarm(() => {
    usb.sofFrameNumber++;
    if (usb.intEnable & DEV_SOF) raise(DEV_SOF);
    alarm.schedule(FRAME_NANOS);
  });
  alarm.schedule(FRAME_NANOS);
  const read = usb.readUint32.bind(usb);
  usb.readUint32 = (offset) => {
    if (offset === SOF_RD) raise(0);
    return read(offset);
  };
}
