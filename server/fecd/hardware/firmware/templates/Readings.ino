// Sends the reading of pin A0 once a second, and sets the built-in LED by the first byte of each
// message that comes for this address. On the computer, run:
//put gateway

//put include

#ifdef LED_BUILTIN
const uint8_t LED_PIN = LED_BUILTIN;
#else
const uint8_t LED_PIN = 2;  // some ESP32 boards name no LED; change this to suit yours
#endif
const uint8_t ADDRESS = 7;
const unsigned long PERIOD_MS = 1000;

fec_sender sender;
fec_receiver receiver;
unsigned long lastReadingMs = 0;

void setup() {
    Serial.begin(9600);
    pinMode(LED_PIN, OUTPUT);
    fec_sender_init(&sender, ADDRESS);
    fec_receiver_init(&receiver);
}

void sendReading() {
    int reading = analogRead(A0);
    uint8_t payload[2] = {highByte(reading), lowByte(reading)};
    uint8_t wire[FEC_MAX_WIRE_BYTES];
    Serial.write(wire, fec_send(&sender, payload, sizeof payload, wire));
}

void loop() {
    fec_message message;
    while (Serial.available()) {
        bool arrived = fec_receive(&receiver, Serial.read(), &message);
        if (arrived && message.address == ADDRESS && message.size > 0)
            digitalWrite(LED_PIN, message.payload[0] ? HIGH : LOW);
    }
    if (millis() - lastReadingMs >= PERIOD_MS) {
        lastReadingMs += PERIOD_MS;
        sendReading();
    }
}
