import { expect, it } from 'vitest'
import { timedSteps } from '../../../renderer/screens/server/timed-steps.ts'

const step = (name, status) => ({ name, status, subject: '127.0.0.2:8448', detail: '', startedAt: 0, finishedAt: 1 })

it("keeps each step's status in the waterfall, and names the routes as the path does", () => {
  const steps = timedSteps([step('keys', 'unknown'), step('send', 'failed'), step('proxy', 'warning')])
  expect(steps.map(({ name, status }) => `${name} ${status}`)).toEqual([
    'Keys unknown',
    'send failed',
    'Routes warning',
  ])
})
