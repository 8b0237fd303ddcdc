//! Rules for optical sensors.

rules! {
    PULSE_WIDTH = "sensor.pulse-width", Warn {
        title: "A pulse is near the phototransistor's switching time",
        meaning: "The sensor is lit for less than the limit `shortest-lit` (16 us) or dark for less than `shortest-dark` (100 us), which are twice the typical times to turn on and off.",
        symptom: "The count falls short at high speed, or runs ahead where an edge chatters.",
        fix: "Use a smaller load resistor, a wheel with fewer slots, or a sensor with a Schmitt-trigger output.",
    }
    ROOM_LIGHT = "sensor.room-light", Warn {
        title: "The pulses keep time with the mains",
        meaning: "For twelve periods on end the rate is within `mains-tolerance` (0.5 %) of 50, 60, 100 or 120 Hz. A wheel that turns at just that rate looks the same.",
        symptom: "The count runs while the wheel stands still, and stops when the lamp is switched off.",
        fix: "Shade the sensor, or use one with a daylight filter. If the wheel really gives this rate, allow the rule.",
    }
}
