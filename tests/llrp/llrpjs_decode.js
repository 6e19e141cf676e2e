// Decodes the messages that the reader has sent with npm's llrpjs, for scripts/llrp-check. Each must
// encode to the same bytes again, and together they must hold all that the reader can send.
// Usage: node llrpjs_decode.js CAPTURE_FOLDER DUMP TYPES
// DUMP gets the messages as text2pcap takes them, and TYPES what tshark should find in each.
"use strict";
const assert = require("assert");
const fs = require("fs");
const { LLRPMessage, LLRPCoreDef } = require("llrpjs");

// Of the standard's messages and parameters, those that are a client's or that the reader lacks.
const NEVER_SENT = new RegExp(
    "^((GET|SET|ADD|DELETE|START|STOP|ENABLE|DISABLE|CLOSE)_(?!.*_RESPONSE$)|KEEPALIVE_ACK)|" +
    "CUSTOM|Custom|CLIENT|Client|GPI(?!OCap)|GPO|Survey|RSSILevel|Uptime|^AntennaEvent|" +
    "^OpSpecID|PerAntennaReceiveSensitivityRange");

// Its decoder overlooks an empty parameter at a message's end. Its encoder still checks them.
const EMPTY_EVENTS = { "00fb0004": "ReportBufferOverflowErrorEvent", "01010004": "ConnectionCloseEvent" };

const [folder, dumpPath, typesPath] = process.argv.slice(2);
const seen = new Set();
const dump = [];
const types = [];

function collect(data, found) {
    for (const [name, value] of Object.entries(data))
        for (const item of [value].flat())
            if (LLRPCoreDef[name] && item && typeof item === "object") {
                seen.add(name);
                found.push(LLRPCoreDef[name].typeNum);
                collect(item, found);
            }
    return found;
}

for (const file of fs.readdirSync(folder)) {
    const stream = fs.readFileSync(`${folder}/${file}`);
    for (let at = 0; at < stream.length; at += stream.readUInt32BE(at + 2)) {
        const bytes = stream.subarray(at, at + stream.readUInt32BE(at + 2));
        // An answer to another version repeats that, which llrpjs refuses.
        const plain = Buffer.from(bytes);
        if (plain[1] === LLRPCoreDef.ERROR_MESSAGE.typeNum)
            plain[0] = 0x04;
        const { id, type, data } = new LLRPMessage(Buffer.from(plain)).decode().toLLRPData();
        const overlooked = EMPTY_EVENTS[bytes.toString("hex", bytes.length - 4)];
        if (overlooked && data.ReaderEventNotificationData)
            data.ReaderEventNotificationData[overlooked] = {};
        const again = new LLRPMessage({ id, type, data }).encode().getBuffer();
        assert.strictEqual(again.toString("hex"), plain.toString("hex"), JSON.stringify(data));
        seen.add(type);
        const found = collect(data, []);
        dump.push(`000000 ${bytes.toString("hex").replace(/../g, "$& ")}\n`);
        types.push([LLRPCoreDef[type].typeNum, found.filter((number) => number >= 128),
                    found.filter((number) => number < 128), "\n"].join("\t"));
    }
}
fs.writeFileSync(dumpPath, dump.join(""));
fs.writeFileSync(typesPath, types.join(""));

const unseen = Object.keys(LLRPCoreDef).filter(
    (name) => LLRPCoreDef[name].typeNum > 0 && !seen.has(name) && !NEVER_SENT.test(name));
assert.deepStrictEqual(unseen, [], "no test makes the reader send these");
console.log(`ok      llrpjs decodes ${dump.length} messages, with ${seen.size} kinds of message and parameter`);
