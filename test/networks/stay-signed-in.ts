// Signs in to a homeserver once, and reads its destinations for each line of input.
import { createInterface } from 'node:readline'
import { Context } from '../../electron/core/app/context.ts'
import { openConnection } from '../../electron/features/homeserver/connection.ts'
import { signIn } from '../../electron/features/homeserver/session.ts'

const [dataDir, url, token] = process.argv.slice(2)
const context = new Context({ dataDir, flags: { timeoutSeconds: 3 } })
const connection = await openConnection(context, 'own', () => undefined)
const { client } = await signIn(context, connection, 'own', url, { kind: 'token', token })
for await (const line of createInterface({ input: process.stdin }))
  console.log(await client.destinationPage({ limit: 1 }).then(() => `read ${line}`, String))
connection.close()
await context.close()
