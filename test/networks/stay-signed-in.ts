// Signs in to a homeserver once, and reads its destinations for each line of input.
import { createInterface } from 'node:readline'
import { Context } from '../../electron/core/app/context.ts'
import { signIn } from '../../electron/features/homeserver/link.ts'
import { openWire } from '../../electron/features/homeserver/wire.ts'

const [dataDir, url, token] = process.argv.slice(2)
const context = new Context({ dataDir, flags: { timeoutSeconds: 3 } })
const wire = await openWire(context, 'own', () => undefined)
const { client } = await signIn(context, wire, 'own', url, { kind: 'token', token })
for await (const line of createInterface({ input: process.stdin }))
  console.log(await client.destinationPage({ limit: 1 }).then(() => `read ${line}`, String))
wire.close()
await context.close()
