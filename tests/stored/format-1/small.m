function mpc = small
mpc.version = '2';
mpc.baseMVA = 100;
% bus_i type Pd Qd Gs Bs area Vm Va baseKV zone Vmax Vmin
mpc.bus = [
  1 3  0  0 0 0 1 1 0 230 1 1.1 0.9;
  2 1 90 30 0 5 1 1 0 230 1 1.1 0.9;
  7 2 10  5 0 0 1 1 0 230 1 1.1 0.9;
];
mpc.gen = [
  1 0 0 80 -80 1 100 1 200 0;
  7 0 0 80 -80 1 100 1  60 0;
];
mpc.branch = [
  1 2 1e-2 0.08 0.1 0 0 0 0    0 1 -360 360;
  2 7 0.02 0.1  0   0 0 0 0.98 2 1 -360 360;
];
mpc.gencost = [
  2 0 0 3 0.1 20 5;
  2 0 0 3 0.2 15 0;
];
% a comment
mpc.bus(:, [3 4]) = mpc.bus(:, 3:4) / (2 - 1);
