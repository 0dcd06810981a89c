import { Button, TextInput } from '@mantine/core'
import { useState, type ReactNode, type SubmitEvent } from 'react'
import { create } from 'zustand'
import type { JoinInput, OutageInput, OutageRemedy } from '../../../shared/api/simulator.ts'
import { JOIN_DEFAULTS, OUTAGE_DEFAULTS } from '../../../shared/simulator/scenarios.ts'
import { Panel } from '../../components/panel.tsx'
import { FIELDS, type ScenarioFieldName } from './fields.ts'
import classes from './simulator.module.css'

interface SimulatorState {
  outage: OutageInput
  join: JoinInput
  remedy: OutageRemedy
}

/** The inputs that were last simulated. They outlive a visit to another screen. */
export const useSimulator = create<SimulatorState>(() => ({
  outage: OUTAGE_DEFAULTS,
  join: JOIN_DEFAULTS,
  remedy: 'none',
}))

type Scenario = Pick<OutageInput, 'seed' | 'synapse'>
type SynapseField = keyof Scenario['synapse']

const SYNAPSE_FIELDS = ['minMs', 'maxMs', 'multiplier'] as const

interface Props<Input extends Scenario> {
  input: Input
  defaults: Input
  onSubmit: (input: Input) => void
  /** The scenario's own controls. `box` draws the text box of a field; `change` sets anything else. */
  children: (form: {
    draft: Input
    box: (name: ScenarioFieldName & keyof Input) => ReactNode
    change: (values: Partial<Input>) => void
  }) => ReactNode
}

export function ScenarioForm<Input extends Scenario>({ input, defaults, onSubmit, children }: Props<Input>) {
  const [draft, setDraft] = useState(input)
  /** What was typed, which need not be a value yet. */
  const [texts, setTexts] = useState<Partial<Record<ScenarioFieldName, string>>>({})
  const [showErrors, setShowErrors] = useState(false)
  const change = (values: Partial<Input>) => setDraft({ ...draft, ...values })

  function textBox(name: ScenarioFieldName, value: number, withValue: (value: number) => Input) {
    const field = FIELDS[name]
    const text = texts[name] ?? field.write(value)
    const isInvalid = field.read(text) === null
    return (
      <TextInput
        key={name}
        size="xs"
        label={field.label}
        value={text}
        error={isInvalid && showErrors && field.expected}
        data-invalid={isInvalid || undefined}
        spellCheck={false}
        onChange={({ currentTarget: { value: typed } }) => {
          setTexts({ ...texts, [name]: typed })
          setDraft(withValue(field.read(typed) ?? value))
        }}
      />
    )
  }
  const box = (name: ScenarioFieldName & keyof Input) =>
    textBox(name, draft[name] as number, (value) => ({ ...draft, [name]: value }))
  const synapseBox = (name: SynapseField) =>
    textBox(name, draft.synapse[name], (value) => ({ ...draft, synapse: { ...draft.synapse, [name]: value } }))

  function submit(event: SubmitEvent<HTMLFormElement>): void {
    event.preventDefault()
    const invalid = event.currentTarget.querySelector<HTMLElement>('input[data-invalid]')
    setShowErrors(invalid !== null)
    if (invalid) invalid.focus()
    else onSubmit(draft)
  }

  function restoreDefaults(): void {
    setDraft(defaults)
    setTexts({})
    onSubmit(defaults)
  }

  return (
    <Panel title="Scenario">
      <form className={classes.form} onSubmit={submit}>
        <div className={classes.fields}>
          {children({ draft, box, change })}
          {box('seed')}
        </div>
        <fieldset>
          <legend>Synapse’s retry settings</legend>
          <div className={classes.fields}>{SYNAPSE_FIELDS.map(synapseBox)}</div>
        </fieldset>
        <div className={classes.fields}>
          <Button type="submit" size="xs">
            Simulate
          </Button>
          <Button variant="default" size="xs" onClick={restoreDefaults}>
            Defaults
          </Button>
        </div>
      </form>
    </Panel>
  )
}
