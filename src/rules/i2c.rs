//! Rules for the I2C bus.

rules! {
    CLOCK_RATE = "i2c.clock-rate", Fail {
        title: "SCL is faster than the chip allows",
        meaning: "From one rising edge of SCL to the next, the period of the chip's top frequency must pass. The PCF8574 is a 100 kHz part.",
        symptom: "Often none on the bench. With long wires or another batch, missing acknowledges and garbage.",
        fix: "Lower the bus clock, or fit a faster expander such as the PCA8574 or MCP23008.",
    }
    CLOCK_LOW = "i2c.clock-low", Fail {
        title: "SCL is low too briefly",
        meaning: "SCL must stay low for tLOW.",
        symptom: "Missing acknowledges, or wrong bits on reads.",
        fix: "Lower the bus clock, or lengthen the low half of its cycle.",
    }
    CLOCK_HIGH = "i2c.clock-high", Fail {
        title: "SCL is high too briefly",
        meaning: "SCL must stay high for tHIGH.",
        symptom: "Missing acknowledges and wrong bytes.",
        fix: "Lower the bus clock. If SCL rises slowly, fit stronger pull-ups.",
    }
    SETUP = "i2c.setup", Fail {
        title: "SDA is not settled around the rise of SCL",
        meaning: "SDA must be stable for tSU;DAT before SCL rises, and SCL must be high for tSU;STA before a repeated START.",
        symptom: "Wrong bits, or a false START or STOP in the middle of a byte.",
        fix: "Set SDA, wait, then release SCL. If SDA rises slowly, fit stronger pull-ups.",
    }
    START_HOLD = "i2c.start-hold", Fail {
        title: "SCL falls too soon after START",
        meaning: "After SDA falls for a START, SCL must stay high for tHD;STA.",
        symptom: "The chip misses the START and does not acknowledge.",
        fix: "Wait half a clock period between lowering SDA and lowering SCL.",
    }
    STOP_SETUP = "i2c.stop-setup", Fail {
        title: "STOP comes too soon after SCL rises",
        meaning: "SCL must be high for tSU;STO before SDA rises for a STOP.",
        symptom: "The chip misses the STOP and takes what follows as data.",
        fix: "Wait half a clock period between releasing SCL and releasing SDA.",
    }
    BUS_FREE = "i2c.bus-free", Fail {
        title: "START comes too soon after STOP",
        meaning: "The bus must be idle for tBUF between a STOP and the next START.",
        symptom: "The second of two quick transfers is not acknowledged.",
        fix: "Wait half a clock period after each STOP.",
    }
    NO_ACK = "i2c.no-ack", Warn {
        title: "A byte was not acknowledged",
        meaning: "Nothing acknowledged the part's address, or a byte written to it. The empty addresses of a scan, and transfers to other devices, are not counted.",
        symptom: "The backlight is on but nothing is shown.",
        fix: "Check the address (PCF8574: 0x20 to 0x27, PCF8574A: 0x38 to 0x3F), its jumpers, the pull-ups and the supply.",
    }
}
