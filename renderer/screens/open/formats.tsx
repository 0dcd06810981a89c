import { Fragment } from 'react'
import { Panel } from '../../components/panel.tsx'
import classes from './open.module.css'

const FORMATS = {
  'A list': 'Server names, Matrix IDs or URLs, by line or comma.',
  'A room':
    'A /send_join response with its retry hints, /members, /sync, /state, or a chat that Element exported as JSON.',
  Destinations: "Synapse's table as CSV, TSV, psql or sqlite3 output, or saved admin API JSON.",
  'A Synapse log': 'Pasted lines, a file, or several or a folder, as after rotation or from workers.',
  'A recording': 'A sweep that Fedlens exported.',
}

export function Formats() {
  return (
    <Panel title="What Fedlens reads">
      <dl className={classes.formats}>
        {Object.entries(FORMATS).map(([name, description]) => (
          <Fragment key={name}>
            <dt>{name}</dt>
            <dd>{description}</dd>
          </Fragment>
        ))}
      </dl>
    </Panel>
  )
}
