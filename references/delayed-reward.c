// The network of Izhikevich (2007), figure 1, stepped plainly, for the reference values of
// delayed-reward.ron. It shares no code with synecs.
//
//     cc -O3 -march=native delayed-reward.c -lm -o reference && ./reference SEED [FIRST WEIGHT IN mV]

#include <math.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>

enum { E = 800, N = 1000, OUT = 100, PLASTIC = E * OUT, STEPS = 3600000, LONG_AGO = -100000 };
static const float W_MAX = 4;

// By source. Synapse 0 is the chosen one, from neuron 0 to neuron 1.
static int target[N * OUT];
static float weight[N * OUT], mark[PLASTIC];
static int inputs[N][3 * OUT], input_count[N], fired_at[N];
static float v[N], u[N], current[N], arriving[N];
static unsigned char rewards_at[STEPS + 3001];
static uint64_t state;

static double uniform(void) {
    state = state * 6364136223846793005U + 1442695040888963407U;
    return (double)(state >> 11U) / 9007199254740992.0;
}

// A source has different targets, and is not among them. Inhibition ends on excitatory neurons.
static void connect(int source, float start) {
    unsigned char is_taken[N] = {0};
    is_taken[source] = 1;
    for (int at = source * OUT; at < (source + 1) * OUT; at++) {
        int to = 1;
        while (at > 0 && is_taken[to = (int)(uniform() * (source < E ? N : E))]) {}
        is_taken[to] = 1, target[at] = to, weight[at] = at == 0 ? 0 : source < E ? start : -1;
        if (source < E) inputs[to][input_count[to]++] = at;
    }
}

static float window(int lag) { return expf(-(float)lag / 20); }

// A synapse sees its spike a step late, and each spike pairs with the nearest one before it.
static void transmit(int source, int step) {
    for (int at = source * OUT; at < (source + 1) * OUT; at++) {
        arriving[target[at]] += weight[at];
        if (source < E) mark[at] -= 0.15F * window(step + 1 - fired_at[target[at]]);
    }
}

static void advance(void) {
    for (int id = 0; id < N; id++) current[id] = arriving[id] + (float)(13 * (uniform() - 0.5)), arriving[id] = 0;
    for (int id = 0; id < N; id++) {
        for (int half = 0; half < 2; half++) v[id] += 0.5F * ((0.04F * v[id] + 5) * v[id] + 140 - u[id] + current[id]);
        u[id] += (id < E ? 0.02F : 0.1F) * (0.2F * v[id] - u[id]);
    }
}

static void learn(float dopamine) {
    for (int at = 0; at < PLASTIC; at++) {
        float changed = weight[at] + (0.002F + dopamine) * mark[at];
        weight[at] = changed < 0 ? 0 : changed > W_MAX ? W_MAX : changed;
        mark[at] = fabsf(mark[at]) < 1e-20F ? 0 : 0.99F * mark[at];
    }
}

int main(int count, char **arguments) {
    state = count > 1 ? strtoull(arguments[1], NULL, 10) : 1;
    float start = count > 2 ? strtof(arguments[2], NULL) : 1;
    for (int id = 0; id < N; id++) connect(id, start), v[id] = -65, u[id] = -13, fired_at[id] = LONG_AGO;
    float dopamine = 0, strongest_other = 0;
    int rewards = 0, needed = 0, spikes = 0, weak = 0, fired[N];
    for (int step = 1; step <= STEPS; step++) {
        advance();
        int firing = 0;
        for (int id = 0; id < N; id++)
            if (v[id] >= 30) fired[firing++] = id, v[id] = -65, u[id] += id < E ? 8 : 2, spikes += id < E;
        for (const int *id = fired; id < fired + firing; id++) {
            for (const int *at = inputs[*id]; at < inputs[*id] + input_count[*id]; at++)
                mark[*at] += 0.1F * window(step - 1 - fired_at[*at / OUT]);
            if (*id == 1 && step - fired_at[0] < 10) rewards_at[step + 1001 + (int)(2000 * uniform())] = 1;
        }
        for (int at = 0; at < firing; at++) fired_at[fired[at]] = step;
        for (int at = 0; at < firing; at++) transmit(fired[at], step);
        dopamine = (dopamine < 1e-20F ? 0 : 0.995F * dopamine) + 0.5F * (float)rewards_at[step], rewards += rewards_at[step];
        if (step % 10 == 0) learn(dopamine);
        if (step % 10000 == 0 && !needed && weight[0] >= 0.99F * W_MAX) needed = rewards;
        for (int at = 1; step % 60000 == 0 && at < PLASTIC; at++) strongest_other = fmaxf(strongest_other, weight[at]);
    }
    int strong = 0;
    for (int at = 1; at < PLASTIC; at++) weak += weight[at] < 0.1F, strong += weight[at] > W_MAX / 2;
    printf("rewards needed %d (0: not reached), strongest other %.2f mV, weak %.3f, strong %.4f, rate %.3f Hz\n", needed,
           strongest_other, (double)weak / PLASTIC, (double)strong / PLASTIC, 1000.0 * spikes / E / STEPS);
    return 0;
}
