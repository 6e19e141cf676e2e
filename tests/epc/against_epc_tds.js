// Run by scripts/epc-check. epc-tds encodes random parts; sdrfid must turn its hex into its URIs and
// keys, and each of those back into its hex.
// Usage: node against_epc_tds.js SDRFID SEED
'use strict';
const { spawnSync } = require('child_process');
const tds = require('epc-tds');

const [program, seed] = process.argv.slice(2);
const PER_PARTITION = 200;
const DIGITS = '0123456789';
const CHARACTERS = DIGITS + 'ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz!"%&\'()*+,-./:;<=>?_';

let state = BigInt(seed);
function randomBits(count) {
    state = BigInt.asUintN(64, state * 6364136223846793005n + 1442695040888963407n);
    return count > 32 ? randomBits(count - 32) << 32n | randomBits(32) : state >> BigInt(64 - count);
}
const below = (limit) => Number(randomBits(32)) % limit;
const draw = (alphabet, count) => Array.from({ length: count }, () => alphabet[below(alphabet.length)]).join('');
const edgeOr = (least, most, other) => [least, most][below(10)] ?? other;
const integer = (bits) => String(edgeOr(0n, (1n << BigInt(bits)) - 1n, randomBits(1 + below(bits))));
const digits = (count) => edgeOr('0'.repeat(count), '9'.repeat(count), draw(DIGITS, count));
// Never a plain number, which a form that names no coding would put into 96 bits.
function text(most) {
    const serial = draw(below(5) ? CHARACTERS : DIGITS, edgeOr(1, most, 1 + below(most)));
    return /^(0|[1-9]\d*)$/.test(serial) ? (serial.length > 1 ? '0' + serial.slice(1) : 'A') : serial;
}

// epc-tds escapes nothing and writes no element strings, so the text around its values is ours.
const hexOf = (letter) => '%' + letter.charCodeAt(0).toString(16).toUpperCase();
const inUrn = (uri) => uri.replace(/["%&/<>?]/g, hexOf);
const inLink = (value) => value.replace(/^\.\.?$/.test(value) ? /\./g : /[^\w.-]/g, hexOf);
const inElement = (value) => value.replace(/\((?=\d{2,4}\))/g, '\\(');

// After a 12-digit prefix, epc-tds puts a 0 for the empty reference into the key too: see mended().
function key13(epc, key) {
    const prefix = key.slice(0, 12);
    return epc.getPartition() ? key : prefix + tds.Utils.computeCheckDigit(prefix) + key.slice(14);
}
const gtin = (epc, serial) => [['01', epc.getGtin()], ['21', serial]];
const gln = (epc, serial) => [['414', key13(epc, epc.getGln())], ...(serial === '0' ? [] : [['254', serial]])];
const grai = (epc) => [['8003', '0' + key13(epc, epc.getGrai())]];
const giai = (epc) => [['8004', epc.getGiai()]];
const gdti = (epc) => [['253', key13(epc, epc.getGdti())]];

// `digits` are those of company prefix and reference. epc-tds has no GSRNP-96 and no GDTI-113.
const codings = {
    Sgtin96: { digits: 13, reference: 'ItemReference', serial: 'Serial', draw: () => integer(38), elements: gtin },
    Sgtin198: { digits: 13, reference: 'ItemReference', serial: 'Serial', draw: () => text(20), elements: gtin },
    Sscc96: { digits: 17, reference: 'SerialReference', elements: (epc) => [['00', epc.getSscc()]] },
    Sgln96: { digits: 12, reference: 'Location', serial: 'Extension', draw: () => integer(41), elements: gln },
    Sgln195: { digits: 12, reference: 'Location', serial: 'Extension', draw: () => text(20), elements: gln },
    Grai96: { digits: 12, reference: 'AssetType', serial: 'Serial', draw: () => integer(38), elements: grai },
    Grai170: { digits: 12, reference: 'AssetType', serial: 'Serial', draw: () => text(16), elements: grai },
    Giai96: { serial: 'AssetReference', draw: (prefix) => integer([62, 58, 55, 52, 48, 45, 42][prefix - 6]), elements: giai },
    Giai202: { serial: 'AssetReference', draw: (prefix) => text(30 - prefix), elements: giai },
    Gdti96: { digits: 12, reference: 'DocumentReference', serial: 'Serial', draw: () => integer(41), elements: gdti },
    Gdti174: { digits: 12, reference: 'DocumentReference', serial: 'Serial', draw: () => text(17), elements: gdti },
    Gsrn96: { digits: 17, reference: 'ServiceReference', elements: (epc) => [['8018', epc.getGsrn()]] },
    Gid96: {},
};

function randomEpc(name, prefix, filter) {
    const coding = codings[name];
    const epc = new tds[name]();
    if (!coding.elements) {
        epc.setManager(integer(28)).setClass(integer(24)).setSerial(integer(36));
        return { epc };
    }
    epc.setFilter(filter).setPartition(12 - prefix);
    (epc.setCompanyPrefix ?? epc.setCompany).call(epc, Number(digits(prefix)));
    if (coding.reference) epc['set' + coding.reference](Number(digits(coding.digits - prefix)));
    const serial = coding.draw?.(prefix);
    if (serial) epc['set' + coding.serial](name.endsWith('96') ? BigInt(serial) : serial);
    return { epc, elements: coding.elements(epc, serial) };
}

// In two cases epc-tds departs from the standard, which gives a reference exactly the digits that the
// prefix leaves: it writes 0 where there are none, and drops a GSRN's leading zeros.
function mended(uri, name, prefix) {
    const count = codings[name].digits - prefix;
    if (count !== 0 && name !== 'Gsrn96') return uri;
    return uri.replace(/(?<=\d{6}\.)\d+/, (reference) => (count ? reference.padStart(count, '0') : reference.replace(/^0$/, '')));
}

function formsOf(name, prefix, filter) {
    const { epc, elements } = randomEpc(name, prefix, filter);
    const hex = epc.toHexString();
    const forms = {
        epc: hex.padEnd(Math.ceil(hex.length / 4) * 4, '0'),
        uri: inUrn(mended(epc.toIdURI(), name, prefix)),
        tag_uri: inUrn(mended(epc.toTagURI(), name, prefix)),
    };
    if (elements) {
        forms.element_string = elements.map(([ai, value]) => `(${ai})${inElement(value)}`).join('');
        forms.digital_link = 'https://id.gs1.org' + elements.map(([ai, value]) => `/${ai}/${inLink(value)}`).join('');
    }
    return forms;
}

function convert(values, options) {
    const run = spawnSync(program, ['epc', '-', '--format', 'json', ...options], {
        input: values.join('\n'), encoding: 'utf8', maxBuffer: 1 << 28,
    });
    if (run.error) throw run.error;
    const records = run.stdout.split('\n').filter(Boolean).map((line) => JSON.parse(line));
    if (records.length !== values.length) throw new Error(`${records.length} of ${values.length} records: ${run.stderr}`);
    return records;
}

const total = { epcs: 0, conversions: 0, wrong: 0 };
for (const name of Object.keys(codings)) {
    const before = total.wrong;
    for (let prefix = 6; prefix <= 12; prefix++) {
        const filter = below(8);
        const epcs = Array.from({ length: PER_PARTITION }, () => formsOf(name, prefix, filter));
        const cases = epcs.flatMap((forms) => Object.values(forms).map((value) => ({ value, forms })));
        const records = convert(cases.map(({ value }) => value), ['--prefix-length', prefix, '--filter-value', filter]);
        cases.forEach(({ value, forms }, i) => {
            const key = Object.keys(forms).find((key) => records[i][key] !== forms[key]);
            if (key && total.wrong++ < before + 3)
                console.log(`${value}\n  epc-tds: ${forms[key]}\n  sdrfid:  ${records[i][key] ?? records[i].error}`);
        });
        total.epcs += epcs.length;
        total.conversions += cases.length;
    }
    console.log(`${total.wrong > before ? 'FAILED' : 'ok    '}  ${name}`);
}
console.log(`seed ${seed}: ${total.epcs} EPCs, ${total.conversions} conversions, ${total.wrong} differ from epc-tds`);
process.exitCode = total.wrong ? 1 : 0;
