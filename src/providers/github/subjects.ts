import { isObject, type Json, valueAt } from '../../base/values/json.js';

/** What an event is about, as paths into its payload. */
interface Subject {
  type: string;
  /** Joined with colons, they make the object's ID. */
  ids: string[];
  /**
   * The latest of these stands in for the event time, which GitHub does not send. Only times that move with the
   * event belong here: a repository's `updated_at` says nothing of when one of its labels changed.
   */
  times: string[];
}

const under = (key: string, type = key, times = ['updated_at'], id = 'id'): Subject => ({
  type,
  ids: [`${key}.${id}`],
  times: times.map((time) => `${key}.${time}`),
});

const timeless = (type: string, ...ids: string[]): Subject => ({ type, ids, times: [] });

const RUN_TIMES = ['created_at', 'started_at', 'completed_at'];
const REF = timeless('ref', 'repository.id', 'ref');

/** An alert's number is unique only within its repository. */
const alert = (type: string): Subject => ({
  type,
  ids: ['repository.id', 'alert.number'],
  times: ['alert.created_at', 'alert.updated_at', 'alert.dismissed_at', 'alert.fixed_at', 'alert.resolved_at'],
});

/** Events that do not keep their object under their own name, or do not date it by `updated_at`. */
const SUBJECTS = new Map<string, Subject>(
  Object.entries({
    branch_protection_rule: under('rule', 'branch_protection_rule'),
    check_run: under('check_run', 'check_run', RUN_TIMES),
    code_scanning_alert: alert('code_scanning_alert'),
    commit_comment: under('comment', 'commit_comment'),
    create: REF,
    delete: REF,
    dependabot_alert: alert('dependabot_alert'),
    deploy_key: timeless('deploy_key', 'key.id'),
    deployment_review: timeless('workflow_run', 'workflow_run.id'),
    discussion_comment: under('comment', 'discussion_comment'),
    fork: under('forkee', 'repository', ['created_at']),
    github_app_authorization: timeless('user', 'sender.id'),
    installation: timeless('installation', 'installation.id'),
    installation_repositories: timeless('installation', 'installation.id'),
    issue_comment: under('comment', 'issue_comment'),
    issues: under('issue'),
    marketplace_purchase: timeless('account', 'marketplace_purchase.account.id'),
    member: timeless('member', 'repository.id', 'member.id'),
    membership: timeless('membership', 'team.id', 'member.id'),
    merge_group: timeless('merge_group', 'merge_group.head_sha'),
    meta: timeless('hook', 'hook_id'),
    org_block: timeless('user', 'blocked_user.id'),
    organization: timeless('organization', 'organization.id'),
    page_build: { type: 'page_build', ids: ['id'], times: ['build.updated_at'] },
    ping: timeless('hook', 'hook_id'),
    pull_request_review: {
      type: 'pull_request_review',
      ids: ['review.id'],
      times: ['review.submitted_at', 'review.updated_at', 'pull_request.updated_at'],
    },
    pull_request_review_comment: under('comment', 'pull_request_review_comment'),
    pull_request_review_thread: timeless('pull_request_review_thread', 'thread.node_id'),
    push: { ...REF, times: ['repository.pushed_at'] },
    repository_vulnerability_alert: timeless('repository_vulnerability_alert', 'alert.id'),
    secret_scanning_alert: alert('secret_scanning_alert'),
    security_advisory: under('security_advisory', 'security_advisory', ['updated_at', 'withdrawn_at'], 'ghsa_id'),
    sponsorship: timeless('sponsorship', 'sponsorship.node_id'),
    star: { type: 'star', ids: ['repository.id', 'sender.id'], times: ['starred_at'] },
    status: { type: 'status', ids: ['id'], times: ['updated_at'] },
    team_add: timeless('team', 'team.id'),
    workflow_job: under('workflow_job', 'workflow_job', RUN_TIMES),
  }),
);

export function subjectOf(name: string, payload: Json): Subject | undefined {
  const listed = SUBJECTS.get(name);
  if (listed) return listed;
  if (isObject(valueAt(payload, name))) return under(name);
  const container = ['repository', 'organization'].find((key) => isObject(valueAt(payload, key)));
  return container === undefined ? undefined : timeless(container, `${container}.id`);
}
