import { expect, test } from '@playwright/test'
import { once } from 'node:events'
import { createServer } from 'node:http'
import { expectAccessible, goTo, launchApp } from '../support/app.ts'
import { lacks } from '../support/programs.ts'
import { startSynapse } from '../support/synapse.ts'

test.skip(lacks('Lag and the heartbeat in the window', 'window', 'synapse'))

const METRICS = `synapse_federation_server_oldest_inbound_pdu_in_staging 420000.0
synapse_federation_server_number_inbound_pdu_in_staging 12.0
`

test("charts Synapse's metrics, shows inbound lag on Start, says when a restart ends the watch, and forgets the key with its homeserver", async () => {
  const asked = []
  const service = createServer(({ method, url }, response) => {
    asked.push(`${method} ${url}`)
    response.end(url === '/_synapse/metrics' ? METRICS : 'OK')
  })
  const [synapse] = await Promise.all([startSynapse(), once(service.listen(0, '127.0.0.1'), 'listening')])
  const serviceUrl = `http://127.0.0.1:${service.address().port}`
  let window = await launchApp()
  try {
    const { page, invoke, dataDir } = window
    const credentials = { kind: 'token', token: (await synapse.registerAdmin()).token }
    const { id } = (await invoke('homeservers.connect', { address: synapse.clientUrl, credentials })).value

    await goTo(page, `/homeserver/${id}/lag`)
    await page.getByRole('button', { name: 'Add metrics…' }).click()
    const dialog = page.getByRole('dialog')
    await dialog.getByLabel('Metrics URLs').fill(synapse.clientUrl)
    await dialog.getByRole('button', { name: 'Save' }).click()
    await expect(dialog).toContainText('enable_metrics: true')
    await expect(dialog).toContainText('answered 404')
    await dialog.getByLabel('Metrics URLs').fill(serviceUrl)
    await dialog.getByRole('button', { name: 'Save' }).click()
    await expect(dialog).toHaveCount(0)
    await expect(page.getByRole('region', { name: 'Inbound lag' })).toContainText('7 min at the last reading')
    await expect(page.getByRole('region', { name: 'Inbound lag' }).locator('.recharts-dot')).toBeVisible()
    await expectAccessible(page)

    await goTo(page, '/')
    await expect(page.getByRole('region', { name: 'Needs attention' })).toContainText('The oldest has waited 7 min')
    await goTo(page, `/server/${synapse.serverName}`)
    await expect(page.getByRole('region', { name: 'Open faults' })).toContainText('12 events are waiting.')

    await goTo(page, '/settings')
    await page.getByRole('button', { name: 'Add a channel…' }).click()
    await dialog.getByText('Heartbeat', { exact: true }).click()
    await dialog.getByLabel('Heartbeat URL').fill(`${serviceUrl}/ping`)
    await dialog.getByRole('button', { name: 'Save' }).click()
    await expect(page.getByRole('group', { name: /^Heartbeat/ })).toBeVisible()
    await invoke('watch.checkHomeserver', { id })
    await expect.poll(() => asked).toContain('GET /ping')

    await window.close()
    window = await launchApp({ dataDir })
    await expect(window.page.getByRole('region', { name: 'Needs attention' })).toContainText('Fedlens has restarted')

    await window.invoke('settings.update', { origin: synapse.serverName, signingKeyFile: synapse.signingKeyFile })
    const settings = async () => (await window.invoke('settings.get')).value.settings
    expect(await settings()).toMatchObject({ signingKeyFile: synapse.signingKeyFile })
    await window.invoke('homeservers.forget', { id })
    expect(await settings()).toMatchObject({ origin: null, signingKeyFile: null })
    await expect(window.page.getByText('Fedlens has restarted')).toHaveCount(0)
    expect(window.errors).toEqual([])
  } finally {
    await Promise.all([window.close(), synapse.stop()])
    service.close().closeAllConnections()
  }
})
