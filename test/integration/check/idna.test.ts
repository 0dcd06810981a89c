import { execFileSync } from 'node:child_process'
import { describe, expect, it } from 'vitest'
import { idnaFault } from '../../../electron/features/check/rules/name.ts'
import { lacks, programs } from '../../support/programs.ts'

/** Prints labels with whether Twisted can connect to them: its library has to take one, and the resolver leave it as it is. */
const ASK_PYTHON = `
import idna, json, sys, unicodedata

def is_dialled(label):
    try:
        text = idna.decode(label)
        return idna.encode(text) == text.encode("idna") == label.encode()
    except UnicodeError:
        return False

known = [chr(point) for point in range(0xA1, 0x1FB00, 7) if unicodedata.ucd_3_2_0.category(chr(point)) not in ("Cn", "Cs")]
labels = ["xn--" + (letter * 2).encode("punycode").decode() for letter in known] + sys.argv[1:]
print(json.dumps({label: is_dialled(label) for label in labels}))
`
const EDGES = ['plain', 'a-b', 'a_b', 'ab--cd', 'a--b', '-a', 'a-', 'xn--', 'xn--a', 'xn--n3h', 'xn--ls8h']
const WORDS = ['xn--bcher-kva', 'xn--strae-oqa', 'xn--nxasmm1c', 'xn--p1ai', 'xn--fiqs8s', 'xn--mgbaam7a8h']

describe.skipIf(lacks('Names against the IDNA library of Synapse', 'synapse'))('a name', () => {
  it('is unsupported exactly where Synapse cannot connect to it', () => {
    const printed = execFileSync(programs.synapse.path, ['-c', ASK_PYTHON, ...EDGES, ...WORDS], { encoding: 'utf8' })
    const labels = Object.entries(JSON.parse(printed))
    expect(labels.length).toBeGreaterThan(5000)
    expect(labels.filter(([label, isDialled]) => isDialled !== (idnaFault(`${label}.test`) === null))).toEqual([])
  })
})
