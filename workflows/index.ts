export { eraseWorkflow } from './erase.js';
export { eventWorkflow } from './event.js';
export { importWorkflow } from './import.js';
export { maintenanceWorkflow } from './maintenance.js';
export { reconcileWorkflow } from './reconcile.js';
export { replayWorkflow } from './replay.js';
export { rerunWorkflow } from './rerun.js';
