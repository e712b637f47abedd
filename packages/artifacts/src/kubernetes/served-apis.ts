import { remember, type Cluster } from '@envlift/workspace';

// The APIs that Kubernetes serves by default. With `tools.apis: served` this table decides what charts render, so a
// row never changes for a version of Kubernetes that it already covers.

/** The kinds of an API, from one minor version of Kubernetes up to, and without, another. */
type Row = [api: string, kinds: string, since?: number, until?: number];

const HOOKS = 'MutatingWebhookConfiguration ValidatingWebhookConfiguration';
const WORKLOADS = 'DaemonSet Deployment ReplicaSet';
const REVIEWS = 'LocalSubjectAccessReview SelfSubjectAccessReview SelfSubjectRulesReview SubjectAccessReview';
const FLOWS = 'FlowSchema PriorityLevelConfiguration';
const ROLES = 'ClusterRole ClusterRoleBinding Role RoleBinding';

const ROWS: Row[] = [
  ['v1', 'Binding ComponentStatus ConfigMap Endpoints Event LimitRange Namespace Node PersistentVolume'],
  ['v1', 'PersistentVolumeClaim Pod PodTemplate ReplicationController ResourceQuota Secret Service ServiceAccount'],
  ['admissionregistration.k8s.io/v1', HOOKS, 16],
  ['admissionregistration.k8s.io/v1', 'ValidatingAdmissionPolicy ValidatingAdmissionPolicyBinding', 30],
  ['admissionregistration.k8s.io/v1', 'MutatingAdmissionPolicy MutatingAdmissionPolicyBinding', 36],
  ['admissionregistration.k8s.io/v1beta1', HOOKS, 0, 22],
  ['apiextensions.k8s.io/v1', 'CustomResourceDefinition', 16],
  ['apiextensions.k8s.io/v1beta1', 'CustomResourceDefinition', 0, 22],
  ['apiregistration.k8s.io/v1', 'APIService'],
  ['apiregistration.k8s.io/v1beta1', 'APIService', 0, 22],
  ['apps/v1', `ControllerRevision ${WORKLOADS} StatefulSet`],
  ['apps/v1beta1', 'ControllerRevision Deployment StatefulSet', 0, 16],
  ['apps/v1beta2', `ControllerRevision ${WORKLOADS} StatefulSet`, 0, 16],
  ['authentication.k8s.io/v1', 'TokenReview'],
  ['authentication.k8s.io/v1', 'SelfSubjectReview', 28],
  ['authentication.k8s.io/v1beta1', 'TokenReview', 0, 22],
  ['authorization.k8s.io/v1', REVIEWS],
  ['authorization.k8s.io/v1beta1', REVIEWS, 0, 22],
  ['autoscaling/v1', 'HorizontalPodAutoscaler'],
  ['autoscaling/v2', 'HorizontalPodAutoscaler', 23],
  ['autoscaling/v2beta1', 'HorizontalPodAutoscaler', 0, 25],
  ['autoscaling/v2beta2', 'HorizontalPodAutoscaler', 12, 26],
  ['batch/v1', 'Job'],
  ['batch/v1', 'CronJob', 21],
  ['batch/v1beta1', 'CronJob', 0, 25],
  ['certificates.k8s.io/v1', 'CertificateSigningRequest', 19],
  ['certificates.k8s.io/v1beta1', 'CertificateSigningRequest', 0, 22],
  ['coordination.k8s.io/v1', 'Lease', 14],
  ['coordination.k8s.io/v1beta1', 'Lease', 12, 22],
  ['discovery.k8s.io/v1', 'EndpointSlice', 21],
  ['discovery.k8s.io/v1beta1', 'EndpointSlice', 17, 25],
  ['events.k8s.io/v1', 'Event', 19],
  ['events.k8s.io/v1beta1', 'Event', 0, 25],
  ['extensions/v1beta1', `${WORKLOADS} NetworkPolicy PodSecurityPolicy`, 0, 16],
  ['extensions/v1beta1', 'Ingress', 0, 22],
  ['flowcontrol.apiserver.k8s.io/v1', FLOWS, 29],
  ['flowcontrol.apiserver.k8s.io/v1beta1', FLOWS, 20, 26],
  ['flowcontrol.apiserver.k8s.io/v1beta2', FLOWS, 23, 29],
  ['flowcontrol.apiserver.k8s.io/v1beta3', FLOWS, 26, 32],
  ['networking.k8s.io/v1', 'NetworkPolicy'],
  ['networking.k8s.io/v1', 'Ingress IngressClass', 19],
  ['networking.k8s.io/v1', 'IPAddress ServiceCIDR', 33],
  ['networking.k8s.io/v1beta1', 'Ingress', 14, 22],
  ['networking.k8s.io/v1beta1', 'IngressClass', 18, 22],
  ['node.k8s.io/v1', 'RuntimeClass', 20],
  ['node.k8s.io/v1beta1', 'RuntimeClass', 14, 25],
  ['policy/v1', 'PodDisruptionBudget', 21],
  ['policy/v1beta1', 'PodDisruptionBudget PodSecurityPolicy', 0, 25],
  ['rbac.authorization.k8s.io/v1', ROLES],
  ['rbac.authorization.k8s.io/v1beta1', ROLES, 0, 22],
  ['resource.k8s.io/v1', 'DeviceClass ResourceClaim ResourceClaimTemplate ResourceSlice', 34],
  ['scheduling.k8s.io/v1', 'PriorityClass', 14],
  ['scheduling.k8s.io/v1beta1', 'PriorityClass', 11, 22],
  ['storage.k8s.io/v1', 'StorageClass'],
  ['storage.k8s.io/v1', 'VolumeAttachment', 13],
  ['storage.k8s.io/v1', 'CSINode', 17],
  ['storage.k8s.io/v1', 'CSIDriver', 18],
  ['storage.k8s.io/v1', 'CSIStorageCapacity', 24],
  ['storage.k8s.io/v1', 'VolumeAttributesClass', 34],
  ['storage.k8s.io/v1beta1', 'StorageClass VolumeAttachment', 0, 22],
  ['storage.k8s.io/v1beta1', 'CSIDriver CSINode', 14, 22],
  ['storage.k8s.io/v1beta1', 'CSIStorageCapacity', 21, 27],
];

/** Helm lists these, and a cluster serves them only if it is told to. */
const OFF_BY_DEFAULT = [
  ...'admissionregistration authentication certificates internal.apiserver networking node rbac.authorization scheduling storage storagemigration'
    .split(' ')
    .map((group) => `${group}.k8s.io/v1alpha1`),
  ...['coordination.k8s.io/v1alpha2', 'scheduling.k8s.io/v1alpha2', 'storagemigration.k8s.io/v1beta1'],
  ...['v1alpha3', 'v1beta1', 'v1beta2'].map((version) => `resource.k8s.io/${version}`),
];

/** Each is spelt as `group/version`, or as `group/version/Kind`. */
export interface Apis {
  served: readonly string[];
  /** Those that an earlier or a later Kubernetes has. */
  lacking: readonly string[];
}

const byMinor = new Map<number, Apis>();

export function apisOf(version: string): Apis {
  const minor = Number(version.split('.')[1]);
  return remember(byMinor, minor, () => apisOfMinor(minor));
}

function apisOfMinor(minor: number): Apis {
  const namesIn = (rows: readonly Row[]): Set<string> =>
    new Set(rows.flatMap(([api, kinds]) => [api, ...kinds.split(' ').map((kind) => `${api}/${kind}`)]));
  const served = namesIn(ROWS.filter(([, , since = 0, until = Infinity]) => minor >= since && minor < until));
  return { served: [...served], lacking: [...namesIn(ROWS), ...OFF_BY_DEFAULT].filter((name) => !served.has(name)) };
}

export const isBuiltInGroup = (group: string): boolean => ROWS.some(([api]) => api.startsWith(`${group}/`));

/** Whether a cluster serves a kind, or had or will have it in another version. Undefined for any other, such as a custom resource. */
export function standingOf(
  { version, apis }: Cluster,
  apiVersion: string,
  kind: string,
): 'served' | 'lacking' | undefined {
  const minor = Number(version.split('.')[1]);
  const rows = ROWS.filter(([api, kinds]) => api === apiVersion && kinds.split(' ').includes(kind));
  const isServed = rows.some(([, , since = 0, until = Infinity]) => minor >= since && minor < until);
  if (isServed || apis.includes(apiVersion) || apis.includes(`${apiVersion}/${kind}`)) return 'served';
  return rows.length > 0 ? 'lacking' : undefined;
}
