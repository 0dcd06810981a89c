import Database from 'better-sqlite3'
import { renameSync, writeFileSync } from 'node:fs'
import path from 'node:path'
import { scratchDir } from '../../support/scratch.ts'
import { startSynapse } from '../../support/synapse.ts'
import { NO_BACKOFF, portOf, withUser } from './homeservers.ts'

/** A second real Synapse, which finds names only in `dns` and in the places that it is shown. */
export async function startVisitor(dns) {
  const placesFile = path.join(scratchDir(), 'places.json')
  function show(places) {
    writeFileSync(`${placesFile}.new`, JSON.stringify(places))
    renameSync(`${placesFile}.new`, placesFile)
  }
  show({})
  const lab = { placesFile, dnsPort: portOf(dns.address) }
  const synapse = await startSynapse({ lab, config: NO_BACKOFF })

  /** It stays in its rooms, and loses the delegations and keys that would hide a fault. */
  async function forget() {
    await synapse.stop()
    const db = new Database(synapse.databaseFile)
    db.exec('DELETE FROM server_keys_json; DELETE FROM server_signature_keys')
    db.close()
    await synapse.restart()
  }
  return { ...(await withUser(synapse)), show, forget }
}
