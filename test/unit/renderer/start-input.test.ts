import { expect, it } from 'vitest'
import { parseStartInput } from '../../../renderer/screens/start/input.ts'

it.each([
  'b.test',
  'B.test.',
  '@friend:b.test',
  ' @friend:b.test,\n',
  '<@friend:b.test>',
  '"https://matrix.to/#/@friend:b.test"',
  'matrix:u/friend:b.test?action=chat',
  'https://b.test/.well-known/matrix/server',
])('takes %j for a server', (text) => expect(parseStartInput(text)).toEqual({ kind: 'server', server: 'b.test' }))

it.each(['#room:b.test', '!abc:b.test', 'https://matrix.to/#/!abc:b.test/$event?via=a.test'])(
  'takes %j for a room',
  (text) => expect(parseStartInput(text)).toEqual({ kind: 'room' }),
)

it.each([
  'a.test b.test',
  'a.test,b.test',
  '@a:a.test, @b:b.test',
  '#a:a.test\n#b:b.test',
  '{"servers_in_room":["a.test"]}',
  '2026-01-02 03:04:05,678 - synapse.util.retryutils - 1 - INFO - x - Connection to b.test was unsuccessful',
])('leaves %j to the file reader', (text) => expect(parseStartInput(text)).toEqual({ kind: 'text' }))

it.each([
  ['syt_YWxpY2U_abcdefghijklmnopqrst_0AbCdE', /access token/],
  ['Bearer mct_abcdefghijklmnopqrstuvwxyz0123_AbCdEf', /access token/],
  ['$Rqnc-F-dvnEYJTyHq_iKxU2bZ1CI92-kuZq3a5lr5Zg', /which room/],
  ['@friend', /server name is missing/],
  ['friend@b.test', /email address/],
  ['my server', /Type a server name/],
  ['', /Type a server name/],
])('says why %j is nothing to look up', (text, why) =>
  expect(parseStartInput(text)).toEqual({ kind: 'refused', why: expect.stringMatching(why) }),
)
