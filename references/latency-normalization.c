/* A plain implementation of the model with leak that shares nothing with synecs. It gives the
 * reference values of L22-joint-changes.ron, thresholds.ron, voltage-gated.ron, chain.ron and
 * recurrent.ron:
 *
 *     cc -O3 -ffast-math latency-normalization.c -lm -o reference && ./reference [joint|gated|chain|recurrent|thresholds]
 *
 * Its results vary with the random numbers. Times are in steps of 0.1 ms.
 * The potential is integrated by fourth-order Runge-Kutta. */
#define _XOPEN_SOURCE 600
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { DELAY = 10, WINDOW = 350, KEPT = 24, NEVER = -1000000, MOST = 1000, LAYERS = 6 };

typedef struct { double theta_d, theta_p, p_depress; int start; } Set;
typedef struct {
    Set set;
    int up, down, cycles, inputs, trials;
    int layers, width; /* cells in each layer */
    int recurrent;     /* strong ones among 50 recurrent synapses; 0 for no such synapses */
    int gated;
} Setup;
typedef struct { int from, to; double w, m; } Synapse;
typedef struct { int count; Synapse **list; } Synapses;
typedef struct {
    double v, g, next_event, latency;
    int held_until, distinguished, last_low, arrivals[KEPT], arrived, spikes, phases, last_phase;
    Synapses in, out;
} Node;

static Node nodes[MOST];
static const char *only;

static double interval(double per_step) { return -log(1 - drand48()) / per_step; }

static void append(Synapses *synapses, Synapse *synapse) {
    synapses->list = realloc(synapses->list, ++synapses->count * sizeof synapse);
    synapses->list[synapses->count - 1] = synapse;
}

/* Gives a cell synapses from `count` different nodes of a range, the first `strong` of them strong. */
static void connect(int to, int first, int range, int count, int strong) {
    char taken[MOST] = {0};
    taken[to] = 1;
    while (count > 0) {
        int from = first + (int)(range * drand48());
        if (taken[from]) continue;
        taken[from] = 1;
        Synapse *synapse = malloc(sizeof *synapse);
        *synapse = (Synapse){from, to, strong-- > 0 ? 40 : 1, 0};
        append(&nodes[to].in, synapse);
        append(&nodes[from].out, synapse);
        count--;
    }
}

/* A single cell has the mean number of strong synapses; in a network they fall at random. */
static int strong_among(int count, int mean, Setup setup) {
    int strong = 0;
    for (int i = 0; i < count; i++) strong += drand48() * count < mean;
    return setup.width == 1 ? mean : strong;
}

static void remember(Synapse *synapse, int sign, Set set) {
    synapse->m = 0.95 * synapse->m + sign;
    if (synapse->m < set.theta_d && drand48() < set.p_depress) synapse->w = 1;
    if (synapse->m > set.theta_p && drand48() < 0.05) synapse->w = 40;
}

static double slope(double v, double g) { return (16.67 * (-70 - v) - g * v) * 0.1 / 250; }

static void integrate(Node *cell, int now) {
    double v = cell->v, g = cell->g, half = g * exp(-0.25), end = g * exp(-0.5);
    double a = slope(v, g), b = slope(v + a / 2, half), c = slope(v + b / 2, half);
    if (now > cell->held_until) cell->v += (a + 2 * b + 2 * c + slope(v + c, end)) / 6;
    cell->g = end < 1e-12 ? 0 : end;
    for (; cell->next_event < now; cell->next_event += interval(0.1)) cell->g += 1;
}

static void arrive(Node *node, int now, Setup setup) {
    node->arrivals[node->arrived++ % KEPT] = now;
    for (int i = 0; i < node->out.count; i++) {
        Synapse *synapse = node->out.list[i];
        Node *cell = &nodes[synapse->to];
        cell->g += synapse->w;
        if (now - cell->distinguished <= WINDOW && cell->last_low <= cell->distinguished)
            remember(synapse, -1, setup.set);
    }
}

static void fire(Node *cell, int now, Setup setup) {
    int period = setup.up + setup.down, phase = (now - 1) / period;
    cell->v = -60;
    cell->held_until = now + 25;
    if (phase >= setup.cycles / 2) {
        cell->spikes++;
        if (phase != cell->last_phase) cell->phases++, cell->latency += now - phase * period;
        cell->last_phase = phase;
    }
    if (setup.gated ? cell->last_low <= cell->distinguished : now - cell->distinguished <= WINDOW) return;
    cell->distinguished = now;
    for (int i = 0; i < cell->in.count; i++) {
        Node *pre = &nodes[cell->in.list[i]->from];
        for (int k = 0; k < KEPT && k < pre->arrived; k++)
            if (now - pre->arrivals[k] <= WINDOW && pre->arrivals[k] >= cell->last_low)
                remember(cell->in.list[i], 1, setup.set);
    }
}

static void simulate(Setup setup, int sources, int size) {
    static int travelling[DELAY][MOST];
    int counts[DELAY] = {0}, period = setup.up + setup.down;
    for (int now = 1; now <= setup.cycles * period; now++) {
        int *spikes = travelling[now % DELAY], *count = &counts[now % DELAY];
        for (int i = sources; i < size; i++) integrate(&nodes[i], now);
        for (int i = 0; i < *count; i++) arrive(&nodes[spikes[i]], now, setup);
        *count = 0;
        for (int i = sources; i < size; i++) {
            if (nodes[i].v >= -55) fire(&nodes[i], now, setup), spikes[(*count)++] = i;
            if (setup.gated && nodes[i].v < -68) nodes[i].last_low = now;
        }
        if ((now - 1) % period >= setup.up) continue;
        for (double at = interval(0.004); at < sources; at += interval(0.004)) spikes[(*count)++] = (int)at;
    }
}

/* Prints the means over trials and over the cells of the last layer. */
static void run(const char *name, double value, Setup setup) {
    if (only && strcmp(only, name) != 0) return;
    int sources = setup.inputs * (setup.recurrent ? 4 : 1), size = sources + setup.layers * setup.width;
    double r = 0, spikes = 0, strong[2] = {0}, samples = setup.trials * setup.width;
    for (int trial = 0; trial < setup.trials; trial++) {
        for (int i = 0; i < size; i++)
            nodes[i] = (Node){.v = -70, .next_event = interval(0.1), .distinguished = NEVER, .last_low = NEVER};
        for (int i = sources; i < size; i++) {
            int layer = (i - sources) / setup.width;
            connect(i, layer * sources, sources, setup.inputs, strong_among(setup.inputs, setup.set.start, setup));
            if (setup.recurrent) connect(i, sources, setup.width, 50, strong_among(50, setup.recurrent, setup));
        }
        simulate(setup, sources, size);
        for (Node *cell = &nodes[size - setup.width]; cell < &nodes[size]; cell++) {
            r += cell->phases ? cell->latency / cell->phases / setup.up : 0;
            spikes += cell->spikes / (setup.cycles / 2.0);
            for (int i = 0; i < cell->in.count; i++) strong[i >= setup.inputs] += cell->in.list[i]->w > 1;
        }
        for (int i = 0; i < size; i++) {
            for (int k = 0; k < nodes[i].in.count; k++) free(nodes[i].in.list[k]);
            free(nodes[i].in.list), free(nodes[i].out.list);
        }
    }
    printf("%s %g, theta_d %.2f, inputs %d, down %d, up %d: r %.3f, spikes %.2f, strong %.1f, recurrent %.1f\n",
           name, value, setup.set.theta_d, setup.inputs, setup.down / 10, setup.up / 10, r / samples,
           spikes / samples, strong[0] / samples, strong[1] / samples);
}

int main(int count, char **arguments) {
    const Set sets[] = {{-14.51, 1.48, 0.05, 25}, {-8.42, 8.7, 0.16, 17}};
    const int ups[] = {200, 300, 350};
    const double wanted[] = {0.25, 0.3, 0.4, 0.5, 0.6, 0.7};
    only = count > 1 ? arguments[1] : NULL;
    srand48(1);
    for (const Set *set = sets; set < sets + 2; set++) {
        Set from_25 = {set->theta_d, set->theta_p, set->p_depress, 25};
        for (int inputs = 50; inputs <= 200; inputs *= 2)
            for (int down = 500; down <= 2000; down *= 4)
                for (int i = 0; i < 3; i++) run("joint", 0, (Setup){from_25, ups[i], down, 400, inputs, 40, 1, 1, 0, 0});
        run("gated", 0, (Setup){*set, 300, 500, 400, 100, 20, 1, 1, 0, 1});
        run("gated", 0, (Setup){*set, 5000, 1000, 200, 100, 20, 1, 1, 0, 1});
        run("gated", 0, (Setup){*set, 800, 0, 400, 100, 20, 1, 1, 0, 1});
        run("chain", LAYERS, (Setup){*set, 300, 1700, 400, 100, 3, LAYERS, 100, 0, 0});
        for (int strong = 2; strong <= 10; strong += 4)
            run("recurrent", strong, (Setup){*set, 300, 500, 400, 100, 1, 1, 100, strong, 0});
    }
    for (int i = 0; i < 6; i++) {
        double q = wanted[i] - 1.0 / 30, mean = (2 * q - 1) / 0.05, half = 2.66 * sqrt(4 * q * (1 - q) / 0.0975);
        run("thresholds", wanted[i], (Setup){{mean - half, mean + half, 0.16, 20}, 300, 500, 400, 100, 30, 1, 1, 0, 0});
    }
}
