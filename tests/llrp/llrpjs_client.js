// npm's llrpjs as a client of `sdrfid llrp`, for scripts/llrp-check.
// Usage: node llrpjs_client.js PROGRAM, in a scratch folder.
//
// llrpjs passes on only the first of two messages that arrive together, so the ROSpec reports on
// request, and the reader never sends a message that was not asked for.
"use strict";
const assert = require("assert");
const { spawn } = require("child_process");
const { once } = require("events");
const fs = require("fs");
const readline = require("readline");
const { LLRPClient, LLRPCore } = require("llrpjs");

const EPC = "3034257BF7194E4000001A85";
const SHORT_EPC = "CAFE0002";
const list = (value) => [value ?? []].flat();
const pause = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

const rospec = {
    ROSpecID: 7, Priority: 1, CurrentState: "Disabled",
    ROBoundarySpec: {
        ROSpecStartTrigger: { ROSpecStartTriggerType: "Null" },
        ROSpecStopTrigger: { ROSpecStopTriggerType: "Null", DurationTriggerValue: 0 },
    },
    AISpec: {
        AntennaIDs: [1, 2, 3, 4],
        AISpecStopTrigger: { AISpecStopTriggerType: "Null", DurationTrigger: 0 },
        InventoryParameterSpec: { InventoryParameterSpecID: 9, ProtocolID: "EPCGlobalClass1Gen2" },
    },
    ROReportSpec: {
        ROReportTrigger: "None", N: 0,
        TagReportContentSelector: {
            EnableROSpecID: true, EnableSpecIndex: false, EnableInventoryParameterSpecID: true,
            EnableAntennaID: true, EnableChannelIndex: false, EnablePeakRSSI: true,
            EnableFirstSeenTimestamp: true, EnableLastSeenTimestamp: false,
            EnableTagSeenCount: true, EnableAccessSpecID: false,
        },
    },
};

const accessSpec = (id, opSpec) => ({
    AccessSpecID: id, AntennaID: 0, ProtocolID: "EPCGlobalClass1Gen2", CurrentState: "Disabled",
    ROSpecID: 0,
    AccessSpecStopTrigger: { AccessSpecStopTrigger: "Operation_Count", OperationCountValue: 1 },
    AccessCommand: {
        C1G2TagSpec: {
            C1G2TargetTag: { MB: 1, Match: true, Pointer: 32, TagMask: "FFFF", TagData: "CAFE" },
        },
        ...opSpec,
    },
});

async function converse(port) {
    const client = new LLRPClient({ host: "127.0.0.1", port });
    const ask = async (name, data = {}) => {
        const answer = client.recv(120000);
        await client.send(new LLRPCore[name]({ data }));
        return (await answer).toLLRPData().data;
    };
    const order = async (name, data) => {
        const answer = await ask(name, data);
        assert.strictEqual(answer.LLRPStatus.StatusCode, "M_Success", JSON.stringify(answer));
        return answer;
    };
    const fetch = async (wanted) => {
        for (;; await pause(100)) {
            const found = list((await ask("GET_REPORT")).TagReportData).find(wanted);
            if (found)
                return found;
        }
    };
    const access = async (id, opSpec, result) => {
        await order("ADD_ACCESSSPEC", { AccessSpec: accessSpec(id, opSpec) });
        await order("ENABLE_ACCESSSPEC", { AccessSpecID: id });
        const entry = await fetch((entry) => entry[result]);
        assert.strictEqual(entry.EPCData.EPC, SHORT_EPC);
        assert.strictEqual(entry[result].Result, "Success");
        return entry[result];
    };

    await client.connect();
    client._tcp.on("data", (bytes) => fs.appendFileSync(`${process.env.LLRP_CAPTURE}/llrpjs`, bytes));
    const greeting = (await client.recv(120000)).toLLRPData().data.ReaderEventNotificationData;
    assert.strictEqual(greeting.ConnectionAttemptEvent.Status, "Success");
    await order("SET_READER_CONFIG", { ResetToFactoryDefault: true });

    const { RegulatoryCapabilities: rules } = await order("GET_READER_CAPABILITIES", { RequestedData: "All" });
    const band = rules.UHFBandCapabilities;
    assert.strictEqual(rules.CommunicationsStandard, "ETSI_302_208");
    assert.strictEqual(band.TransmitPowerLevelTableEntry.at(-1).TransmitPowerValue, 2500);
    assert.deepStrictEqual([...band.FrequencyInformation.FixedFrequencyTable.Frequency].sort(),
                           [865700, 866300, 866900, 867500]);
    const [mode] = band.C1G2UHFRFModeTable.C1G2UHFRFModeTableEntry;
    assert.deepStrictEqual([mode.MValue, mode.ForwardLinkModulation, mode.BDRValue, mode.MinTariValue],
                           ["MV_FM0", "DSB_ASK", 40000, 25000]);

    await order("ADD_ROSPEC", { ROSpec: rospec });
    await order("ENABLE_ROSPEC", { ROSpecID: 7 });
    await order("START_ROSPEC", { ROSpecID: 7 });
    assert.strictEqual((await order("GET_ROSPECS")).ROSpec.CurrentState, "Active");
    const entry = await fetch((entry) => entry.EPC_96?.EPC === EPC);
    assert.strictEqual(entry.ROSpecID.ROSpecID, 7);
    assert.strictEqual(entry.InventoryParameterSpecID.InventoryParameterSpecID, 9);
    assert.strictEqual(entry.AntennaID.AntennaID, 1);
    assert(entry.PeakRSSI.PeakRSSI < -10 && entry.PeakRSSI.PeakRSSI > -80 && entry.TagSeenCount.TagCount > 0);

    const place = { OpSpecID: 1, AccessPassword: 0, MB: 3, WordPointer: 1 };
    const written = await access(1, { C1G2Write: { ...place, WriteData: "12345678" } }, "C1G2WriteOpSpecResult");
    assert.strictEqual(written.NumWordsWritten, 2);
    const read = await access(2, { C1G2Read: { ...place, WordCount: 3 } }, "C1G2ReadOpSpecResult");
    assert.strictEqual(read.ReadData, "123456780000");

    const { LLRPStatus: refusal } = await ask("DELETE_ROSPEC", { ROSpecID: 8 });
    assert.deepStrictEqual([refusal.StatusCode, refusal.FieldError.ErrorCode], ["M_FieldError", "A_Invalid"]);
    await order("STOP_ROSPEC", { ROSpecID: 7 });
    await order("CLOSE_CONNECTION");
}

async function main() {
    fs.writeFileSync("scene.cfg", `radio = { model = "pluto"; latency_us = 600; };
        tags = ({ chip = "ucode7"; distance_m = 0.5; epc = "${EPC}"; },
                { chip = "g2im"; distance_m = 0.5; epc = "${SHORT_EPC}"; });`);
    const reader = spawn(process.argv[2],
        "llrp --listen 127.0.0.1:0 --radio sim:scene.cfg --region etsi --power 25 --allow-writes --format json".split(" "),
        { stdio: ["ignore", "pipe", "ignore"] });
    process.on("exit", () => reader.kill());
    const [line] = await once(readline.createInterface({ input: reader.stdout }), "line");
    await converse(Number(new URL(JSON.parse(line).uri).port));
    reader.kill();
    assert.deepStrictEqual(await once(reader, "exit"), [0, null]);
    console.log("ok      llrpjs configures the reader, lists tags, writes and reads back");
}

main().then(() => process.exit(0), (error) => {
    console.error("FAILED  llrpjs as a client:", error);
    process.exit(1);
});
