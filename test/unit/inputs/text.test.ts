import { describe, expect, it } from 'vitest'
import { hintsOf, read, serversOf } from '../../support/inputs.ts'

describe('a list', () => {
  it.each([
    ['by line', 'a.example\n\n  b.example  \n'],
    ['by comma', 'a.example, b.example,'],
    ['by space', 'a.example b.example'],
    ['with comments', '# ours\na.example # main, really\n#off.example\n// also off.example\nb.example // new'],
    ['with bullets', '- a.example\n• b.example'],
    ['with numbers and boxes', '1. a.example\n- [x] b.example'],
    ['with quotes', '"a.example",\n“b.example”,'],
    ['with remarks', 'a.example (ours, mostly)\nb.example - down since May'],
    ['with capitals and a final dot', 'A.Example.\nB.EXAMPLE'],
    ['of Matrix IDs', '@alice:a.example\n#room:b.example'],
    ['of members', 'Alice B (@alice:a.example)\nb.example (@its-admin:c.example)'],
    ['of URLs', 'https://a.example/_matrix/?x=1#top\n<https://matrix.to/#/@bob:b.example>'],
    ['of Markdown links', '* [a.example](https://www.a.example)\n* [Bob](https://b.example)'],
    ['with invisible characters', 'a.example\u200b\n\u00a0b.example'],
    ['from a one-column query', ' destination \n-------------\n a.example\n b.example\n(2 rows)\n'],
  ])('is read %s', async (_form, text) => {
    const parsed = await read(text)
    expect(parsed).toMatchObject({ format: 'list', notices: [] })
    expect(serversOf(parsed)).toEqual(['a.example', 'b.example'])
  })

  it('takes addresses, ports and international names', async () => {
    const parsed = await read('[2001:DB8::1]:8448\n192.0.2.1\nlocalhost:8448\nBücher.example')
    expect(serversOf(parsed)).toEqual(['[2001:db8::1]:8448', '192.0.2.1', 'localhost:8448', 'xn--bcher-kva.example'])
  })

  it('counts duplicates and keeps the first place', async () => {
    const parsed = await read('b.example\na.example\nB.example\n@x:b.example')
    expect(serversOf(parsed)).toEqual(['b.example', 'a.example'])
    expect(parsed.duplicates).toBe(2)
  })

  it('skips a bad name with a notice, and never picks a name out of it', async () => {
    const parsed = await read('a.example\nexa mple.org\nb.example:99999, c.example\n\x1b[31mred')
    expect(serversOf(parsed)).toEqual(['a.example', 'c.example'])
    expect(parsed.notices).toEqual([
      'Line 2: skipped an entry that is not a server name.',
      'Line 3: skipped an entry that is not a server name.',
      'Line 4: skipped an entry that is not a server name.',
    ])
  })

  it('keeps the secrets of a pasted command out of its notices', async () => {
    const { notices } = await read(
      `curl -H 'Authorization: Bearer hush1' x\ncurl x?access_token=hush2\nT=syt_hush3\npsql postgres://me:hush4@db/x\na.example`,
    )
    expect(notices).toHaveLength(4)
    expect(notices.join()).not.toContain('hush')
  })

  it('refuses prose', async () => {
    await expect(read('\nDear all\nsee you soon')).rejects.toThrow('it names no servers. Line 2: skipped an entry')
  })
})

describe('a destinations table', () => {
  const expected = { 'a.example': 0, 'b.example': 3_600_000 }

  it.each([
    ['CSV', 'destination,retry_last_ts,retry_interval\na.example,,\nb.example,17,3600000'],
    ['TSV in another order', 'retry_interval\tfailure_ts\tdestination\n\\N\t\ta.example\n3600000\t17\tb.example'],
    [
      'a spreadsheet',
      'sep=;\nServer;;\n;;\nDestination;Note;Retry interval (ms)\na.example;"x;\ny";0\n;;\nb.example;;3.600.000,00',
    ],
    ['quoted numbers', '"destination", "retry_interval"\n"a.example", "NULL"\n"b.example", "3,600,000"'],
    ['scientific notation', 'server,hint\na.example,0\nb.example,3.6E+06'],
    [
      'psql',
      'synapse=# select failure_ts, destination, retry_interval\nsynapse-# from destinations;\n failure_ts | destination | retry_interval \n------------+-------------+----------------\n            | a.example   |              0\n         17 | b.example   |        3600000\n(2 rows)\n',
    ],
    [
      'psql -x',
      '-[ RECORD 1 ]--+----------\ndestination    | a.example\nretry_interval | \n-[ RECORD 2 ]--+----------\ndestination    | b.example\nretry_interval | 3600000',
    ],
    [
      'psql -x with a border',
      '┌─[ RECORD 1 ]───┬───────────┐\n│ destination    │ a.example │\n│ retry_interval │           │\n├─[ RECORD 2 ]───┼───────────┤\n│ destination    │ b.example │\n│ retry_interval │ 3600000   │\n└────────────────┴───────────┘',
    ],
    [
      'pg_dump',
      'SET row_security = off;\nCREATE TABLE public.destinations (\n    destination text,\n    retry_interval bigint\n);\nCOPY public.destinations (destination, retry_last_ts, retry_interval) FROM stdin;\na.example\t0\t\\N\nb.example\t17\t3600000\n\\.\n\nALTER TABLE ONLY public.destinations\n',
    ],
    ['columns lined up with spaces', 'destination   retry_interval\na.example     0\nb.example     3600000'],
    [
      'two queries with different columns',
      'destination|retry_interval\na.example|0\nfailure_ts|destination|retry_last_ts|retry_interval\n5|b.example|17|3600000',
    ],
    [
      'psql, with quotes in a cell',
      ' destination | note | hint\n---+---+---\n a.example | "Bob | 0\n b.example | Cy" | 3600000',
    ],
    ['quoted cells between bars', '"destination"|"note"|"hint"\n"a.example"||\n"b.example"|"x|""y"|"3600000"'],
    ['Markdown', '| Server | Hint |\n|---|---|\n| `a.example` | |\n| b.example | 3600000 |'],
    [
      'psql -x of another table',
      'server_name | a.example\nhint | 0\n-[ RECORD 2 ]\nserver_name | b.example\nhint | 3600000',
    ],
    ['two exports joined', 'destination,retry_interval\na.example,0\ndestination,retry_interval\nb.example,3600000'],
  ])('is read from %s', async (_form, text) => {
    const parsed = await read(text)
    expect(parsed).toMatchObject({ format: 'table', notices: [] })
    expect(hintsOf(parsed)).toEqual(expected)
  })

  it.each([
    ['a.example|0|0||12\nb.example|1700000000000|3600000|1690000000000|', 'Column 3'],
    ['a.example 0\nb.example 3600000', 'Column 2'],
  ])('says what it assumed of %j, which has no header', async (text, assumed) => {
    const parsed = await read(text)
    expect(hintsOf(parsed)).toEqual(expected)
    expect(parsed.notices).toEqual([expect.stringContaining(assumed)])
  })

  it('says so where a port or a membership does not affect the sweep', async () => {
    const parsed = await read('server,port,membership\na.example,443,leave')
    expect(hintsOf(parsed)).toEqual({ 'a.example': 0 })
    expect(parsed.notices).toEqual([
      expect.stringMatching(/^Column 2 was not read.*port/),
      expect.stringMatching(/^Column 3 was not read.*left/),
    ])
  })

  it.each([
    ['it cannot tell apart', 'a.example|5|6\nb.example|7|8', 'Add a header'],
    ['contain times', 'a.example|0\nb.example|1700000000000', 'Add a header'],
    ['are in another unit', 'server,Retry interval (h)\na.example,0\nb.example,2', 'Column 2 was not read'],
    ['a number spills over', 'server,hint\na.example,,\nb.example,3,600,000', 'more cells than the header'],
  ])('takes no hint from columns that %s', async (_why, text, notice) => {
    const parsed = await read(text)
    expect(hintsOf(parsed)).toEqual({ 'a.example': 0, 'b.example': 0 })
    expect(parsed.notices).toEqual([expect.stringContaining(notice)])
  })

  it('keeps a server whose interval is bad, and names the line of each mistake', async () => {
    const parsed = await read(
      'Title\n\ndestination,retry_interval\na.example,-5\n\nTotal,7\nb.example,4611686018427387904',
    )
    expect(hintsOf(parsed)).toEqual({ 'a.example': 0, 'b.example': 2 ** 62 })
    expect(parsed.notices).toEqual([
      'Line 4: dropped the hint for a.example: it is not a number of milliseconds.',
      'Line 6: skipped an entry that is not a server name.',
    ])
  })

  it('names the line of a quote that never closes', async () => {
    await expect(read('destination,hint\na.example,1\n"b.example,2\nc.example,3')).rejects.toThrow(
      /^line 3: a quoted cell/,
    )
  })
})
