import { Page } from '../../components/page.tsx'

export default function SimulatorScreen() {
  return <Page title="Simulator" />
}
