import { useRoute } from 'wouter'
import { JoinScenario } from './join.tsx'
import { OutageScenario } from './outage.tsx'

export default function SimulatorScreen() {
  const [isJoin] = useRoute('/simulator/join')
  return isJoin ? <JoinScenario /> : <OutageScenario />
}
